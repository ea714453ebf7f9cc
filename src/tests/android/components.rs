//! Callbacks, views and intents.

super::apps! {
    lifecycle_callbacks_share_fields: "
        .class LMain; < $Activity
        .field f:$String
        .method onPause()V
        <<secret|plain>> v0
        iput-object v0, p0, LMain;->f:$String
        return-void
        .method onNotInventedYet()V
        iget-object v0, p0, LMain;->f:$String
        log v0 #! sink data
        return-void"

    a_context_and_a_callbacks_result_carry_nothing: r#"
        .class LMain; < $Activity
        .method onRetainNonConfigurationInstance()$Object
        secret v0
        invoke-virtual {p0, v0}, LMain;->checkSelfPermission($String)I
        return-object v0
        .method onCreate($Bundle)V
        v0 = invoke-virtual {p0}, LMain;->getPackageName()$String
        log v0
        v0 = invoke-virtual {p1, v0}, $Bundle->getString($String)$String
        log v0
        return-void"#

    a_cast_finds_what_the_framework_keeps: "
        .class LMain; < $Activity
        .field f:$String
        .method onStart()V
        v1 = invoke-virtual {p0}, LMain;->getParent()$Activity
        check-cast v1, LMain;
        <<secret|plain>> v0
        iput-object v0, v1, LMain;->f:$String
        iget-object v0, p0, LMain;->f:$String
        log v0 #! sink data
        return-void"

    a_listener_runs_once_it_is_registered: "
        .method static run($View)V
        new v0, LClick;
        <<invoke-virtual {p0, v0}, $View->setOnClickListener($OnClickListener)V|nop>>
        return-void
        .class LClick; < $Object $OnClickListener
        .method onClick($View)V
        secret v0
        log v0 #! sink data
        return-void"

    a_fragment_gets_its_arguments: r#"
        .method static run()V
        new v1, $Bundle
        <<secret|plain>> v0
        invoke-virtual {v1, v0, v0}, $Bundle->putString($String$String)V
        new v2, LPart;
        invoke-virtual {v2, v1}, LPart;->setArguments($Bundle)V
        return-void
        .class LPart; < $Fragment
        .method onStart()V
        v1 = invoke-virtual {p0}, LPart;->getArguments()$Bundle
        plain v0
        v0 = invoke-virtual {v1, v0}, $Bundle->getString($String)$String
        log v0 #! sink data
        return-void"#

    saved_state_keeps_its_keys_apart: r#"
        .class LMain; < $Activity
        .method onSaveInstanceState($Bundle)V
        secret v0
        const-string v1, "a"
        invoke-virtual {p1, v1, v0}, $Bundle->putString($String$String)V
        return-void
        .method onCreate($Bundle)V
        const-string v1, "<<a|b>>"
        v0 = invoke-virtual {p1, v1}, $Bundle->getString($String)$String
        log v0 #! sink data
        return-void"#

    views_are_told_apart_by_id: "
        .class LMain; < $Activity
        .method onStart()V
        const v1, 1
        v1 = invoke-virtual {p0, v1}, LMain;->findViewById(I)$View
        secret v0
        invoke-virtual {v1, v0}, $View->setContentDescription($CharSequence)V
        const v1, <<1|2>>
        v1 = invoke-virtual {p0, v1}, LMain;->findViewById(I)$View
        v0 = invoke-virtual {v1}, $View->getContentDescription()$CharSequence
        log v0 #! sink data
        return-void"

    only_a_password_field_is_a_source: "
        .method static run()V
        new v0, $EditText
        const v1, 1
        invoke-static {v1, v0}, $Platform->view(I$Object)V
        invoke-static {v0}, $Platform->passwordField($Object)V
        const v1, <<1|2>>
        v0 = invoke-static {v1}, $Platform->clicked(I)$View
        check-cast v0, $EditText
        new v1, LWatcher;
        invoke-virtual {v0, v1}, $EditText->addTextChangedListener($TextWatcher)V
        v0 = invoke-virtual {v0}, $EditText->getText()Landroid/text/Editable;
        log v0 #! sink data
        return-void
        .class LWatcher; < $Object $TextWatcher
        .method onTextChanged($CharSequenceIII)V
        log p1 #! sink data
        return-void"

    an_explicit_intent_goes_only_to_its_activity: r#"
        .class LMain; < $Activity
        .method onStart()V
        new-instance v1, $Intent
        const-class v2, <<LNext;|LMain;>>
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        v1 = invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V
        return-void
        .class LNext; < $Activity
        .method onStart()V
        v1 = invoke-virtual {p0}, LNext;->getIntent()$Intent
        plain v0
        v0 = invoke-virtual {v1, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"#

    a_service_gets_its_intent: "
        .class LWork; < $Service
        .method onCreate()V
        new-instance v1, $Intent
        const-class v2, LWork;
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        <<secret|plain>> v0
        invoke-virtual {v1, v0}, $Intent->setAction($String)$Intent
        invoke-virtual {p0, v1}, LWork;->startService($Intent)Landroid/content/ComponentName;
        return-void
        .method onStart($IntentI)V
        v0 = invoke-virtual {p1}, $Intent->getAction()$String
        log v0 #! sink data
        return-void"

    an_intent_that_is_pointed_elsewhere_is_a_sink: "
        .class LMain; < $Activity
        .method onStart()V
        new-instance v1, $Intent
        const-class v2, LMain;
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        plain v0
        <<invoke-virtual {v1, v0, v0}, $Intent->setClassName($String$String)$Intent|nop>>
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V #! sink data
        return-void"

    an_intent_that_gets_its_class_at_once_stays_in_the_app: "
        .class LMain; < $Activity
        .method onStart()V
        secret v0
        new v1, $Intent
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        const-class v2, LMain;
        <<nop|invoke-virtual {v1, p0, v2}, $Intent->setClass($Context$Class)$Intent>>
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V #! sink data
        return-void"

    an_intent_may_be_sent_before_it_gets_its_class: "
        .class LMain; < $Activity
        .method onStart()V
        <<secret|plain>> v0
        new v1, $Intent
        v3 = invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v3}, LMain;->startActivity($Intent)V #! sink data
        const-class v2, LMain;
        invoke-virtual {v1, p0, v2}, $Intent->setClass($Context$Class)$Intent
        new v1, $Intent
        move-object v3, v1
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v3}, LMain;->startService($Intent)Landroid/content/ComponentName; #! sink data
        invoke-virtual {v1, p0, v2}, $Intent->setClass($Context$Class)$Intent
        return-void"

    an_intent_may_never_get_its_class: "
        .class LMain; < $Activity
        .method onEvent(Z)V
        secret v0
        new v1, $Intent
        <<if-eqz p1, :send|nop>>
        const-class v2, LMain;
        invoke-virtual {v1, p0, v2}, $Intent->setClass($Context$Class)$Intent
        :send
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V #! sink data
        return-void"

    the_reply_of_a_binder_is_a_sink: "
        .method static run()V
        new-instance v0, LRemote;
        invoke-direct {v0}, Landroid/os/Binder;-><init>()V #! sink data
        return-void
        .class LRemote; < Landroid/os/Binder;
        .method onTransact(I$Parcel$ParcelI)Z
        <<secret|plain>> v0
        invoke-virtual {p3, v0}, $Parcel->writeString($String)V
        return p1"

    an_implicit_intent_and_a_broadcasts_result_are_sinks: "
        .class LEar; < $BroadcastReceiver
        .method onReceive($Context$Intent)V
        <<secret|plain>> v0
        new-instance v1, $Intent
        invoke-direct {v1, v0}, $Intent-><init>($String)V
        invoke-virtual {p1, v1}, $Context->sendBroadcast($Intent)V #! sink data
        invoke-virtual {p0, v0}, LEar;->setResultData($String)V #! sink data
        return-void"
}
