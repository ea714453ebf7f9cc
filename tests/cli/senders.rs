//! The library and the host of a finding at the network.

use serde_json::{Value, json};

use crate::commands::{Folder, assert_has, json};
use crate::exceptions::with_app;

/// Opens the address in `v0`.
const OPEN: &str =
    "new-instance v1, Ljava/net/URL;\ninvoke-direct {v1, v0}, Ljava/net/URL;-><init>(Ljava/lang/String;)V
invoke-virtual {v1}, Ljava/net/URL;->openStream()Ljava/io/InputStream;";

/// Puts `v0` after `v1`, in `v0`.
const JOIN: &str = "invoke-virtual {v1, v0}, Ljava/lang/String;->concat(Ljava/lang/String;)Ljava/lang/String;
move-result-object v0";

fn sender(folder: &Folder, input: &str) -> Value {
    let report = json(&folder.run(&format!("check {input} --policy android --format json")).out);
    json!([report["violations"][0]["library"], report["violations"][0]["host"]])
}

#[test]
fn a_host_is_named_only_if_every_address_starts_with_it() {
    let start = "const-string v1, \"https://a.example/?id=\"";
    let either = |other: &str| format!("{start}\nif-eqz v0, :join\n{other}\n:join\n{JOIN}\n{OPEN}");
    let socket = "const-string v1, \"b.example\"\nif-eqz v0, :end
        invoke-static {v1}, Ljava/net/InetAddress;->getByName(Ljava/lang/String;)Ljava/net/InetAddress;\n:end";
    for (code, host) in [
        (format!("{start}\n{JOIN}\n{OPEN}"), json!("a.example")),
        (socket.to_owned(), json!("b.example")),
        (format!("const-string v1, \"https://\"\n{JOIN}\n{OPEN}"), Value::Null),
        (either("const-string v1, \"http://a.example:80/\""), json!("a.example")),
        (either("const-string v1, \"https://b.example/\""), Value::Null),
        (either("move-object v1, v0"), Value::Null),
    ] {
        assert_eq!(sender(&with_app(&[("f", &code)]), "app.smali"), json!(["java.net", host]), "{code}");
    }
}

#[test]
fn every_format_says_who_sends_and_where() {
    let folder = with_app(&[("f", &format!("const-string v1, \"https://a.example/\"\n{JOIN}\n{OPEN}"))]);
    for format in ["text", "sarif", "html"] {
        let ran = folder.run(&format!("check app.smali --policy android --format {format}"));
        assert_has(&ran.out, &["sent by java.net to a.example"]);
    }
}

/// An app whose receiver has a library run `code` on the identifier in `v0`.
fn with_library(code: &str, more: &str) -> Folder {
    let folder = with_app(&[("f", code)]);
    let library = folder.read("app.smali").replace("com/app/Main", "org/beacon/sdk/Beacon");
    let receiver = ".class public Lcom/app/Main;\n.super Landroid/content/BroadcastReceiver;
        .method public constructor <init>()V\n.locals 0\nreturn-void\n.end method
        .method public onReceive(Landroid/content/Context;Landroid/content/Intent;)V\n.locals 1
        const-string v0, \"phone\"
        invoke-virtual {p1, v0}, Landroid/content/Context;->getSystemService(Ljava/lang/String;)Ljava/lang/Object;
        move-result-object v0\ncheck-cast v0, Landroid/telephony/TelephonyManager;
        invoke-static {v0}, Lorg/beacon/sdk/Beacon;->f(Landroid/telephony/TelephonyManager;)V\nreturn-void\n.end method";
    let manifest = "<manifest xmlns:a='http://schemas.android.com/apk/res/android' package='com.app'>\
        <uses-permission a:name='android.permission.INTERNET'/><application><receiver a:name='.Main'/></application></manifest>";
    folder
        .write("app/AndroidManifest.xml", manifest)
        .write("app/smali/All.smali", &format!("{receiver}\n{library}\n{more}"));
    folder
}

#[test]
fn a_library_in_the_app_is_the_sender() {
    assert_eq!(sender(&with_library(OPEN, ""), "app"), json!(["org.beacon.sdk", null]));
}

/// What OkHttp is known by, under other names. A native method stands for the rest of it.
const CLIENT: &str = ".class public Lokhttp3/a;\n.super Ljava/lang/Object;\n.field public a:Ljava/lang/String;
        .method public constructor <init>()V\n.locals 0\nreturn-void\n.end method
        .method public a(Ljava/lang/String;)V\n.locals 1\nconst-string v0, \"wss:\"\nreturn-void\n.end method
        .method public toString()Ljava/lang/String;\n.locals 1\nconst-string v0, \"Request{method=\"\nreturn-object v0\n.end method
        .method public static b(Ljava/net/Socket;)V\n.locals 0
        invoke-virtual {p0}, Ljava/net/Socket;->getOutputStream()Ljava/io/OutputStream;
        invoke-static {}, Lokhttp3/a;->c()V\nreturn-void\n.end method\n.method static native c()V\n.end method";
/// Makes all of it reachable from the object in `v1`.
const USE_CLIENT: &str = "invoke-virtual {v1}, Lokhttp3/a;->toString()Ljava/lang/String;
        sget-object v1, Lokhttp3/a;->socket:Ljava/net/Socket;\ninvoke-static {v1}, Lokhttp3/a;->b(Ljava/net/Socket;)V";

#[test]
fn a_request_of_a_renamed_client_has_the_host_that_its_builder_was_given() {
    let code = "new-instance v1, Lokhttp3/a;\ninvoke-direct {v1}, Lokhttp3/a;-><init>()V
        iput-object v0, v1, Lokhttp3/a;->a:Ljava/lang/String;
        const-string v0, \"https://a.example/v1\"\ninvoke-virtual {v1, v0}, Lokhttp3/a;->a(Ljava/lang/String;)V";
    assert_eq!(
        sender(&with_library(&format!("{code}\n{USE_CLIENT}"), CLIENT), "app"),
        json!(["org.beacon.sdk with OkHttp", "a.example"])
    );
}

#[test]
fn an_interface_of_a_library_is_a_service_only_in_an_app_with_retrofit() {
    let code = "const-class v1, Lorg/beacon/sdk/Api;\nconst/4 p0, 0
        invoke-static {p0, p0, p0}, Ljava/lang/reflect/Proxy;->newProxyInstance(Ljava/lang/ClassLoader;[Ljava/lang/Class;Ljava/lang/reflect/InvocationHandler;)Ljava/lang/Object;
        move-result-object v1\ncheck-cast v1, Lorg/beacon/sdk/Api;
        invoke-interface {v1, v0}, Lorg/beacon/sdk/Api;->send(Ljava/lang/String;)V
        new-instance v1, Lokhttp3/a;\ninvoke-direct {v1}, Lokhttp3/a;-><init>()V
        const-string v0, \"https://a.example/v1/\"\ninvoke-virtual {v1, v0}, Lokhttp3/a;->a(Ljava/lang/String;)V";
    let with = |message| {
        let client = CLIENT.replace("wss:", message);
        let api = ".class public interface abstract Lorg/beacon/sdk/Api;\n.super Ljava/lang/Object;
            .method public abstract send(Ljava/lang/String;)V\n.end method";
        sender(&with_library(&format!("{code}\n{USE_CLIENT}"), &format!("{client}\n{api}")), "app")
    };
    assert_eq!(with("baseUrl must end in /: "), json!(["org.beacon.sdk with Retrofit", "a.example"]));
    assert_eq!(with("another message"), json!([null, null]));
}
