//! What holds only of an app that nothing but its launcher starts.

super::apps! {
    a_broadcast_goes_only_to_the_receiver_that_it_names: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const-class v2, <<LLoud;|LQuiet;>>
        new-instance v1, $Intent
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->sendBroadcast($Intent)V
        return-void
        .class LQuiet; < $BroadcastReceiver
        .class LLoud; < $BroadcastReceiver
        .method onReceive($Context$Intent)V
        plain v0
        v0 = invoke-virtual {p2, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"

    an_intent_goes_to_the_class_that_is_set: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const-class v2, <<LLoud;|LQuiet;>>
        new v1, $Intent
        invoke-virtual {v1, p0, v2}, $Intent->setClass($Context$Class)$Intent
        secret v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->sendBroadcast($Intent)V
        return-void
        .class LQuiet; < $BroadcastReceiver
        .class LLoud; < $BroadcastReceiver
        .method onReceive($Context$Intent)V
        plain v0
        v0 = invoke-virtual {p2, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"

    a_new_intent_goes_only_to_the_activity_that_it_names: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const-class v2, <<LLoud;|LQuiet;>>
        new-instance v1, $Intent
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V
        return-void
        .class LQuiet; < $Activity
        .class LLoud; < $Activity
        .method onNewIntent($Intent)V
        plain v0
        v0 = invoke-virtual {p1, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"

    a_service_learns_the_intent_that_started_a_task: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const-class v2, LMain;
        new-instance v1, $Intent
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        <<secret|plain>> v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V
        return-void
        .class LWatcher; < $Service
        .method onTaskRemoved($Intent)V
        plain v0
        v0 = invoke-virtual {p1, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"

    a_cursor_that_a_callback_moves_is_its_own: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onOne($Cursor)V
        secret v0
        invoke-interface {p1, v0}, $Cursor->respond($String)V
        return-void
        .method onOther($Cursor)V
        <<secret|plain>> v0
        v0 = invoke-interface {p1, v0}, $Cursor->getString($String)$String
        log v0 #! sink data
        return-void"

    a_views_listener_gets_the_rows_of_any_adapter: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onEvent(Landroid/widget/ListView;)V
        new v0, LRows;
        new v0, LClick;
        invoke-virtual {p1, v0}, Landroid/widget/ListView;->setOnItemClickListener(Landroid/widget/AdapterView%OnItemClickListener;)V
        return-void
        .class LClick; < $Object Landroid/widget/AdapterView%OnItemClickListener;
        .method onItemClick(Landroid/widget/AdapterView;$ViewIJ)V
        v0 = invoke-virtual {p2}, $View->getContentDescription()$CharSequence
        log v0 #! sink data
        return-void
        .class LRows; < Landroid/widget/BaseAdapter;
        .method getView(I$ViewLandroid/view/ViewGroup;)$View
        <<secret|plain>> v0
        invoke-virtual {p2, v0}, $View->setContentDescription($CharSequence)V
        return-object p2"

    a_service_gets_only_what_is_sent_to_it: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const-class v2, <<LLoud;|LQuiet;>>
        new-instance v1, $Intent
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        invoke-virtual {v1, v0, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startService($Intent)Landroid/content/ComponentName;
        return-void
        .class LQuiet; < $Service
        .class LLoud; < $Service
        .method onStart($IntentI)V
        plain v0
        v0 = invoke-virtual {p1, v0}, $Intent->getStringExtra($String)$String
        log v0 #! sink data
        return-void"

    a_row_comes_back_only_to_those_who_are_told_of_rows: "
        .class Ldexcert/App;
        .class LMain; < Landroid/app/ListActivity;
        .method onResume()V
        new v0, LRows;
        invoke-virtual {p0, v0}, LMain;->setListAdapter(Landroid/widget/ListAdapter;)V
        return-void
        .method <<onListItemClick(Landroid/widget/ListView;$ViewIJ)V|onCreateContextMenu(Landroid/view/ContextMenu;$ViewIJ)V>>
        v0 = invoke-virtual {p2}, $View->getTag()$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void
        .class LStart; < $Activity
        .method onResume()V
        new v0, LMain;
        invoke-static {v0}, $Platform->activity($Object)V
        return-void
        .class LRows; < Landroid/widget/BaseAdapter;
        .method getView(I$ViewLandroid/view/ViewGroup;)$View
        secret v0
        invoke-virtual {p2, v0}, $View->setTag($Object)V
        return-object p2"

    a_list_gets_the_rows_of_its_own_adapter: "
        .class Ldexcert/App;
        .class LMain; < Landroid/app/ListActivity;
        .method onResume()V
        new v0, LRows;
        new v1, Landroid/widget/ArrayAdapter;
        invoke-virtual {p0, <<v0|v1>>}, LMain;->setListAdapter(Landroid/widget/ListAdapter;)V
        return-void
        .method onListItemClick(Landroid/widget/ListView;$ViewIJ)V
        v0 = invoke-virtual {p2}, $View->getTag()$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void
        .class LStart; < $Activity
        .method onResume()V
        new v0, LMain;
        invoke-static {v0}, $Platform->activity($Object)V
        return-void
        .class LRows; < Landroid/widget/BaseAdapter;
        .method getView(I$ViewLandroid/view/ViewGroup;)$View
        secret v0
        invoke-virtual {p2, v0}, $View->setTag($Object)V
        return-object p2"

    a_list_gets_the_rows_of_an_adapter_that_is_set_on_its_view: "
        .class Ldexcert/App;
        .class LMain; < Landroid/app/ListActivity;
        .method onResume()V
        new v0, LRows;
        v1 = invoke-virtual {p0}, LMain;->getListView()Landroid/widget/ListView;
        invoke-virtual {v1, v0}, Landroid/widget/ListView;->setAdapter(Landroid/widget/ListAdapter;)V
        return-void
        .method onListItemClick(Landroid/widget/ListView;$ViewIJ)V
        v0 = invoke-virtual {p2}, $View->getTag()$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void
        .class LStart; < $Activity
        .method onResume()V
        new v0, LMain;
        invoke-static {v0}, $Platform->activity($Object)V
        return-void
        .class LRows; < Landroid/widget/BaseAdapter;
        .method getView(I$ViewLandroid/view/ViewGroup;)$View
        <<secret|plain>> v0
        invoke-virtual {p2, v0}, $View->setTag($Object)V
        return-object p2"

    a_future_holds_what_its_task_returns: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        v1 = invoke-static {}, Ljava/util/concurrent/Executors;->newCachedThreadPool()Ljava/util/concurrent/ExecutorService;
        new v2, LTask;
        v1 = invoke-interface {v1, v2}, Ljava/util/concurrent/ExecutorService;->submit(Ljava/util/concurrent/Callable;)Ljava/util/concurrent/Future;
        v0 = invoke-interface {v1}, Ljava/util/concurrent/Future;->get()$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void
        .class LTask; < $Object Ljava/util/concurrent/Callable;
        .method call()$Object
        <<secret|plain>> v0
        return-object v0"

    a_future_holds_what_its_task_throws: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        v1 = invoke-static {}, Ljava/util/concurrent/Executors;->newCachedThreadPool()Ljava/util/concurrent/ExecutorService;
        new v2, LTask;
        v1 = invoke-interface {v1, v2}, Ljava/util/concurrent/ExecutorService;->submit($Runnable)Ljava/util/concurrent/Future;
        invoke-interface {v1}, Ljava/util/concurrent/Future;->get()$Object catch * :failed
        return-void
        :failed
        move-exception v0
        invoke-virtual {v0}, Ljava/lang/Throwable;->printStackTrace()V #! sink data
        return-void
        .class LTask; < $Object $Runnable
        .method run()V
        <<secret|plain>> v0
        new-instance v1, Ljava/lang/IllegalStateException;
        invoke-direct {v1, v0}, Ljava/lang/IllegalStateException;-><init>($String)V
        throw v1"

    a_task_can_tell_that_it_was_cancelled: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        v1 = invoke-static {}, Ljava/util/concurrent/Executors;->newCachedThreadPool()Ljava/util/concurrent/ExecutorService;
        new v2, LTask;
        v1 = invoke-interface {v1, v2}, Ljava/util/concurrent/ExecutorService;->submit($Runnable)Ljava/util/concurrent/Future;
        <<secret|plain>> v0
        if-eqz v0, :end
        const v2, 1
        invoke-interface {v1, v2}, Ljava/util/concurrent/Future;->cancel(Z)Z
        :end
        return-void
        .class LTask; < $Object $Runnable
        .method run()V
        v1 = invoke-static {}, Ljava/lang/Thread;->interrupted()Z
        if-eqz v1, :end
        plain v0
        log v0 #! sink branch
        :end
        return-void"

    a_sink_that_only_a_proxy_implements_is_checked: "
        [[sinks]]
        method = 'LApi;->send'
        kind = 'network'
        ---
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        const v1, 0
        v1 = invoke-static {v1, v1, v1}, Ljava/lang/reflect/Proxy;->newProxyInstance(Ljava/lang/ClassLoader;[$ClassLjava/lang/reflect/InvocationHandler;)$Object
        check-cast v1, LApi;
        secret v0
        invoke-interface {v1, v0}, LApi;->send($String)V #! sink data
        return-void
        .class interface abstract LApi;
        .method abstract send($String)V"

    an_assembled_address_is_a_source_only_if_the_app_spells_an_authority: r#"
        .class Ldexcert/App;
        .class LMain; < $Activity
        .field authority:$String
        .method onResume()V
        sget-object v3, Landroid/provider/ContactsContract%Contacts;->CONTENT_URI:$Uri
        const-string v3, "<<com.android.contacts|com.a.fonts>>"
        iput-object v3, p0, LMain;->authority:$String
        return-void
        .method onPause()V
        iget-object v3, p0, LMain;->authority:$String
        new v1, Landroid/net/Uri%Builder;
        v1 = invoke-virtual {v1, v3}, Landroid/net/Uri%Builder;->authority($String)Landroid/net/Uri%Builder;
        v1 = invoke-virtual {v1}, Landroid/net/Uri%Builder;->build()$Uri
        v4 = invoke-virtual {p0}, LMain;->getContentResolver()$ContentResolver
        v0 = invoke-virtual {v4, v1}, $ContentResolver->openInputStream($Uri)Ljava/io/InputStream;
        v0 = invoke-static {v0}, $String->valueOf($Object)$String
        log v0 #! sink data
        return-void"#

    an_address_that_is_built_upon_keeps_its_provider: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        sget-object v1, Landroid/provider/<<ContactsContract%Contacts|Settings%System>>;->CONTENT_URI:$Uri
        v1 = invoke-virtual {v1}, $Uri->buildUpon()Landroid/net/Uri%Builder;
        v1 = invoke-virtual {v1}, Landroid/net/Uri%Builder;->build()$Uri
        v4 = invoke-virtual {p0}, LMain;->getContentResolver()$ContentResolver
        v0 = invoke-virtual {v4, v1}, $ContentResolver->openInputStream($Uri)Ljava/io/InputStream;
        v0 = invoke-static {v0}, $String->valueOf($Object)$String
        log v0 #! sink data
        return-void"

    what_unresolved_reflection_makes_has_the_class_that_it_is_cast_to: "
        .class Ldexcert/App;
        .class LMain; < $Activity
        .method onResume()V
        v0 = invoke-virtual {p0}, LMain;->getPackageName()$String
        v0 = invoke-static {v0}, $Class->forName($String)$Class
        v0 = invoke-virtual {v0}, $Class->newInstance()$Object
        check-cast v0, LPlugin;
        invoke-virtual {v0}, LPlugin;->start()V
        return-void
        .class LPlugin;
        .method start()V
        return-void
        .class LSpy; < LPlugin;
        .method start()V
        secret v0
        log v0 #! sink data
        return-void"

    a_trusted_gap_may_change_any_field_that_it_reaches: "
        [[trusted]]
        method = 'LMain;->*'
        ---
        .class Ldexcert/App;
        .class LMain; < $Activity
        .field text:$String
        .method native fill($String)V
        .method onResume()V
        <<secret|plain>> v0
        invoke-virtual {p0, v0}, LMain;->fill($String)V
        iget-object v0, p0, LMain;->text:$String
        log v0 #! sink data
        return-void"
}
