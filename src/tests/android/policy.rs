//! Conditional sources, and what a user's policy can add.

super::apps! {
    a_query_is_a_source_by_its_address: r#"
        .method static run($ContentResolver)V
        sget-object v1, Landroid/provider/<<ContactsContract%Contacts|Settings%System>>;->CONTENT_URI:$Uri
        const-string v3, "content://sms"
        const v2, 0
        v0 = invoke-virtual {p0, v1, v2, v2, v2}, $ContentResolver->query($Uri[$String$BundleLandroid/os/CancellationSignal;)$Cursor
        v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
        log v0 #! sink data
        return-void"#

    an_address_from_elsewhere_may_be_any: r#"
        .method static run($ContentResolver$String)V
        const-string v3, "content://weather"
        v1 = invoke-static {<<p1|v3>>}, $Uri->parse($String)$Uri
        const v2, 0
        v0 = invoke-virtual {p0, v1, v2, v2, v2}, $ContentResolver->query($Uri[$String$BundleLandroid/os/CancellationSignal;)$Cursor
        v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
        log v0 #! sink data
        return-void"#

    an_address_is_followed_through_final_fields: r#"
        .field static final ALL:$Uri
        .field static final ONE:$Uri
        .method static constructor <clinit>()V
        const-string v3, "content://sms"
        const-string v0, "content://<<sms|media>>"
        v0 = invoke-static {v0}, $Uri->parse($String)$Uri
        sput-object v0, LCase;->ALL:$Uri
        sget-object v0, LCase;->ALL:$Uri
        const-string v1, "1"
        v0 = invoke-static {v0, v1}, $Uri->withAppendedPath($Uri$String)$Uri
        sput-object v0, LCase;->ONE:$Uri
        return-void
        .method static run($ContentResolver$Uri)V
        sget-object v1, LCase;->ONE:$Uri
        const v2, 0
        v0 = invoke-virtual {p0, v1, v2, v2, v2}, $ContentResolver->query($Uri[$String$BundleLandroid/os/CancellationSignal;)$Cursor
        v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
        log v0 #! sink data
        return-void"#

    a_field_that_is_assigned_twice_may_have_any_address: r#"
        .field static final ALL:$Uri
        .field static final ONE:$Uri
        .method static constructor <clinit>()V
        const-string v3, "content://sms"
        const-string v0, "content://media"
        v0 = invoke-static {v0}, $Uri->parse($String)$Uri
        sput-object v0, LCase;->ALL:$Uri
        sget-object v0, LCase;->ALL:$Uri
        const-string v1, "1"
        v0 = invoke-static {v0, v1}, $Uri->withAppendedPath($Uri$String)$Uri
        sput-object v0, LCase;->ONE:$Uri
        return-void
        .method static run($ContentResolver$Uri)V
        <<sput-object p1, LCase;->ONE:$Uri|nop>>
        sget-object v1, LCase;->ONE:$Uri
        const v2, 0
        v0 = invoke-virtual {p0, v1, v2, v2, v2}, $ContentResolver->query($Uri[$String$BundleLandroid/os/CancellationSignal;)$Cursor
        v0 = invoke-interface {v0, v2}, $Cursor->getString(I)$String
        log v0 #! sink data
        return-void"#

    a_callbacks_parameter_is_a_source: "
        .method static run(Landroid/location/LocationManager;)V
        new v0, LEar;
        const v1, 0
        invoke-virtual {p0, v1, v0, v1}, Landroid/location/LocationManager;->requestSingleUpdate($StringLandroid/location/LocationListener;Landroid/os/Looper;)V
        return-void
        .class LEar; < $Object Landroid/location/LocationListener;
        .method <<onLocationChanged($Location)V|onProviderEnabled($String)V>>
        v0 = invoke-virtual {p1}, $Object->toString()$String
        log v0 #! sink data
        return-void"

    a_made_up_location_is_no_secret: "
        .method static run($Location)V
        plain v0
        new-instance v1, $Location
        invoke-direct {v1, v0}, $Location-><init>($String)V
        invoke-virtual {<<p0|v1>>}, $Location->getLatitude()D
        move-result-wide v2
        v0 = invoke-static {v2, v3}, $String->valueOf(D)$String
        log v0 #! sink data
        return-void"

    a_category_is_allowed_to_one_kind_of_sink: "
        allow = [{ category = 'location', sink = 'log' }, { category = 'identifiers', sink = '<<network|log>>' }]
        ---
        .method static run()V
        secret v0
        log v0 #! sink data
        return-void"

    a_trusted_package_may_call_sinks: "
        trusted = { method = 'Llib/*', sinks = <<false|true>> }
        ---
        .method static run()V
        secret v0
        invoke-static {v0}, Llib/Report;->send($String)V
        return-void
        .class Llib/Report;
        .method static send($String)V
        log p0 #! sink data
        return-void"

    a_policy_adds_a_category: "
        categories = ['health']
        sources = { method = 'LCase;->pulse', category = 'health' }
        allow = { category = '<<secret|health>>', sink = 'log' }
        ---
        .method static pulse()$String
        plain v0
        return-object v0
        .method static run()V
        v0 = invoke-static {}, LCase;->pulse()$String
        log v0 #! sink data
        return-void"

    a_setting_whose_name_is_computed_may_be_an_identifier: r#"
        .method static run($ContentResolver$String)V
        const-string v1, "font_scale"
        v0 = invoke-static {p0, <<p1|v1>>}, Landroid/provider/Settings%Secure;->getString($ContentResolver$String)$String
        log v0 #! sink data
        return-void"#

    a_view_comes_back_from_its_window: "
        .method static run()V
        new v1, Landroid/widget/PopupWindow;
        new v2, $View
        invoke-virtual {v1, v2}, Landroid/widget/PopupWindow;->setContentView($View)V
        v1 = invoke-virtual {v1}, Landroid/widget/PopupWindow;->getContentView()$View
        <<secret|plain>> v0
        invoke-virtual {v1, v0}, $View->setTag($Object)V
        v0 = invoke-virtual {v2}, $View->getTag()$Object
        check-cast v0, $String
        log v0 #! sink data
        return-void"
}
