//! Small apps, written as [Android's fixtures](crate::tests::android). `#= traced` marks each sink that a flow must be
//! traced to, and no other may get one.

use crate::facts::Bodies;
use crate::policy::Binding;
use crate::program::entries::entry_points;
use crate::report::{Report, Status, Verdict};
use crate::tests::android::expand;
use crate::tests::fixture::Fixture;

/// The code after an activity's header and the start of its `onCreate`.
fn app(toml: &str, code: &str) -> String {
    expand(&format!(
        "{toml}---\n.class Ldexcert/App;\n.class LMain; < $Activity\n.method onCreate($Bundle)V\n{code}"
    ))
}

fn assert_traced(code: &str) {
    let text = app("", code);
    let fixture = Fixture::new(&text);
    let (program, policy) = (fixture.program(), fixture.policy());
    let (binding, bodies) = (Binding::new(&program, &policy).unwrap(), Bodies::new(&program));
    let traces = super::search(&binding, &bodies, &entry_points(&program, &[]).unwrap(), |_| ()).traces;
    let line = |site: super::Site| bodies.code(site.method).line_at(site.point).unwrap() as usize;
    let mut found: Vec<usize> = traces.iter().map(|trace| line(trace.steps.last().unwrap().0)).collect();
    found.sort_unstable();
    let marked =
        text.lines().enumerate().filter(|(_, line)| line.contains("#= traced")).map(|(number, _)| number);
    assert_eq!(
        found,
        Vec::from_iter(marked),
        "{}",
        String::from_iter((0..).zip(text.lines()).map(|(n, line)| format!("{n} {line}\n")))
    );
}

macro_rules! traced {
    ($($name:ident: $text:literal)*) => {$(
        #[test]
        fn $name() {
            assert_traced($text);
        }
    )*};
}

traced! {
    a_call_returns_only_to_the_caller_that_gave_the_secret: "
        secret v0
        plain v1
        v0 = invoke-static {v0}, LMain;->same($String)$String
        v1 = invoke-static {v1}, LMain;->same($String)$String
        log v0 #= traced
        log v1
        return-void
        .method static same($String)$String
        return-object p0"

    a_test_of_a_secret_is_no_flow: "
        secret v0
        plain v1
        if-eqz v0, :end
        log v1
        :end
        return-void"

    holders_of_state_are_told_apart_through_the_fields_that_have_them: "
        v0 = invoke-static {}, LState;->make()LState;
        iput-object v0, p0, LMain;->a:LState;
        v0 = invoke-static {}, LState;->make()LState;
        iput-object v0, p0, LMain;->b:LState;
        v0 = invoke-static {}, LState;->make()LState;
        return-void
        .field a:LState;
        .field b:LState;
        .method onStart()V
        secret v0
        iget-object v1, p0, LMain;->a:LState;
        invoke-virtual {v1, v0}, LState;->set($Object)V
        return-void
        .method onStop()V
        iget-object v1, p0, LMain;->a:LState;
        iget-object v0, v1, LState;->value:$Object
        check-cast v0, $String
        log v0 #= traced
        iget-object v1, p0, LMain;->b:LState;
        iget-object v0, v1, LState;->value:$Object
        check-cast v0, $String
        log v0
        return-void
        .class LState;
        .field value:$Object
        .method static make()LState;
        new v0, LState;
        return-object v0
        .method set($Object)V
        iput-object p1, p0, LState;->value:$Object
        return-void"

    a_merged_lambda_runs_only_the_body_of_its_tag: "
        secret v0
        const/4 v1, 1
        new-instance v2, LLambda;
        invoke-direct {v2, v1, v0}, LLambda;-><init>(I$Object)V
        plain v0
        const/4 v1, 0
        new-instance v2, LLambda;
        invoke-direct {v2, v1, v0}, LLambda;-><init>(I$Object)V
        return-void
        .class LLambda; < $Object $Runnable
        .field final synthetic id:I
        .field final synthetic captured:$Object
        .method constructor <init>(I$Object)V
        iput p1, p0, LLambda;->id:I
        iput-object p2, p0, LLambda;->captured:$Object
        return-void
        .method run()V
        iget v1, p0, LLambda;->id:I
        iget-object v0, p0, LLambda;->captured:$Object
        check-cast v0, $String
        if-eqz v1, :zero
        log v0 #= traced
        return-void
        :zero
        log v0
        return-void"

    a_function_is_called_with_what_its_own_caller_gives: "
        secret v0
        new v1, LA;
        invoke-static {v1, v0}, LMain;->apply(LFunction;$String)V
        plain v0
        new v1, LB;
        invoke-static {v1, v0}, LMain;->apply(LFunction;$String)V
        return-void
        .method static apply(LFunction;$String)V
        invoke-virtual {p0, p1}, LFunction;->invoke($String)V
        return-void
        .class LFunction;
        .method invoke($String)V
        return-void
        .class LA; < LFunction;
        .method invoke($String)V
        log p1 #= traced
        return-void
        .class LB; < LFunction;
        .method invoke($String)V
        log p1
        return-void"

    a_task_gets_its_own_result: "
        new v0, LTask;
        const/4 v1, 0
        invoke-virtual {v0, v1}, LTask;->execute([$Object)$AsyncTask
        return-void
        .class LTask; < $AsyncTask
        .method doInBackground([$Object)$Object
        secret v0
        return-object v0
        .method onPostExecute($Object)V
        check-cast p1, $String
        log p1 #= traced
        return-void"

    an_extra_reaches_the_activity_that_the_intent_names_under_its_key: "
        new-instance v1, $Intent
        const-class v2, LOther;
        invoke-direct {v1, p0, v2}, $Intent-><init>($Context$Class)V
        secret v0
        const-string v2, \"a\"
        invoke-virtual {v1, v2, v0}, $Intent->putExtra($String$String)$Intent
        invoke-virtual {p0, v1}, LMain;->startActivity($Intent)V
        v1 = invoke-virtual {p0}, LMain;->getIntent()$Intent
        v0 = invoke-virtual {v1, v2}, $Intent->getStringExtra($String)$String
        log v0
        return-void
        .class LOther; < $Activity
        .method onStart()V
        v1 = invoke-virtual {p0}, LOther;->getIntent()$Intent
        const-string v2, \"a\"
        v0 = invoke-virtual {v1, v2}, $Intent->getStringExtra($String)$String
        log v0 #= traced
        const-string v2, \"b\"
        v0 = invoke-virtual {v1, v2}, $Intent->getStringExtra($String)$String
        log v0
        return-void"

    a_preference_is_found_by_the_key_that_a_helper_is_given: "
        const-string v1, \"a\"
        secret v0
        invoke-static {v1, v0}, LMain;->save($String$String)V
        const-string v2, \"b\"
        invoke-static {v2, v2}, LMain;->save($String$String)V
        v0 = invoke-static {v1}, LMain;->load($String)$String
        log v0 #= traced
        v0 = invoke-static {v2}, LMain;->load($String)$String
        log v0
        return-void
        .field static editor:$Editor
        .field static preferences:$SharedPreferences
        .method static save($String$String)V
        sget-object v0, LMain;->editor:$Editor
        invoke-interface {v0, p0, p1}, $Editor->putString($String$String)$Editor
        return-void
        .method static load($String)$String
        sget-object v0, LMain;->preferences:$SharedPreferences
        const/4 v1, 0
        v0 = invoke-interface {v0, p0, v1}, $SharedPreferences->getString($String$String)$String
        return-object v0"

    a_bound_parameter_comes_back_from_its_column: "
        new v1, LStatement;
        const-string v2, \"INSERT INTO `notes` (`title`,`body`) VALUES (?,?)\"
        secret v0
        const/4 v2, 2
        invoke-virtual {v1, v2, v0}, LStatement;->bind(I$String)V
        sget-object v1, LMain;->rows:$Cursor
        const-string v2, \"body\"
        invoke-interface {v1, v2}, $Cursor->getColumnIndex($String)I
        move-result v2
        v0 = invoke-interface {v1, v2}, $Cursor->getString(I)$String
        log v0 #= traced
        const-string v2, \"title\"
        invoke-interface {v1, v2}, $Cursor->getColumnIndex($String)I
        move-result v2
        v0 = invoke-interface {v1, v2}, $Cursor->getString(I)$String
        log v0
        return-void
        .field static rows:$Cursor
        .class LStatement;
        .method bind(I$String)V
        return-void"

    a_wrapper_writes_to_the_file_under_it: "
        plain v0
        new-instance v1, Ljava/io/FileWriter;
        invoke-direct {v1, v0}, Ljava/io/FileWriter;-><init>($String)V #= traced
        new-instance v3, Ljava/io/FileWriter;
        invoke-direct {v3, v0}, Ljava/io/FileWriter;-><init>($String)V
        new-instance v2, Ljava/io/BufferedWriter;
        invoke-direct {v2, v1}, Ljava/io/BufferedWriter;-><init>(Ljava/io/Writer;)V
        secret v0
        invoke-virtual {v2, v0}, Ljava/io/Writer;->write($String)V
        return-void"

    the_answer_of_a_server_is_not_the_secret: "
        secret v0
        new-instance v1, Ljava/net/URL;
        invoke-direct {v1, v0}, Ljava/net/URL;-><init>($String)V
        invoke-virtual {v1}, Ljava/net/URL;->getContent()$Object #= traced
        move-result-object v0
        check-cast v0, $String
        log v0
        return-void"

    a_renamed_retrofit_service_and_okhttp_request_are_the_network: "
        const-class v1, Lb;
        const/4 v2, 0
        v1 = invoke-static {v2, v2, v2}, Ljava/lang/reflect/Proxy;->newProxyInstance(Ljava/lang/ClassLoader;[$ClassLjava/lang/reflect/InvocationHandler;)$Object
        check-cast v1, Lb;
        secret v0
        invoke-interface {v1, v0}, Lb;->a($String)V #= traced
        new v1, La;
        iput-object v0, v1, La;->a:$String #= traced
        sget-object v2, La;->b:Ljava/net/Socket;
        invoke-virtual {v2}, Ljava/net/Socket;->getOutputStream()Ljava/io/OutputStream;
        return-void
        .class La;
        .field a:$String
        .field static b:Ljava/net/Socket;
        .method toString()$String
        const-string v0, \"Request{method=\"
        return-object v0
        .class interface abstract Lb;"
}

fn cell(report: &Report, source: &str, sink: &str) -> Status {
    report.cells.iter().find(|cell| cell.source == source && cell.sink == sink).unwrap().status
}

const LEAK: &str = "secret v0\nlog v0\nreturn-void";

#[test]
fn each_cell_is_answered_by_itself() {
    let report = Fixture::new(&app("", LEAK)).check();
    assert_eq!(
        [cell(&report, "identifiers", "log"), cell(&report, "clipboard", "log")],
        [Status::Data, Status::Proved]
    );
    assert_eq!(cell(&report, "identifiers", "process"), Status::Proved);
    let rules = Vec::from_iter(report.violations[0].path.iter().map(|step| step.rule.as_str()));
    assert_eq!((report.violations[0].traced, rules), (true, vec!["source", "sink"]));

    let tested =
        Fixture::new(&app("", "secret v0\nplain v1\nif-eqz v0, :end\nlog v1\n:end\nreturn-void")).check();
    assert_eq!((cell(&tested, "identifiers", "log"), tested.violations[0].traced), (Status::Implicit, false));
}

#[test]
fn an_allowed_flow_is_still_in_its_cell() {
    let report = Fixture::new(&app("[[allow]]\ncategory = 'identifiers'\nsink = 'log'\n", LEAK)).check();
    assert_eq!((report.verdict, cell(&report, "identifiers", "log")), (Verdict::Certified, Status::Data));
}

#[test]
fn a_gap_leaves_no_promise_that_it_could_break() {
    let code = "invoke-static {}, LMain;->hidden()V\nreturn-void\n.method static native hidden()V";
    assert_eq!(cell(&Fixture::new(&app("", code)).check(), "clipboard", "log"), Status::Unknown);
}

#[test]
fn data_that_one_sink_rejects_is_not_promised_to_stay_from_the_next() {
    let code = "secret v0
        new-instance v1, $Intent
        invoke-direct {v1, v0}, $Intent-><init>($String)V
        invoke-virtual {p0, v1}, LMain;->sendBroadcast($Intent)V
        return-void
        .class LEar; < $BroadcastReceiver
        .method onReceive($Context$Intent)V
        v0 = invoke-virtual {p2}, $Intent->getAction()$String
        log v0
        return-void";
    assert!(matches!(
        cell(&Fixture::new(&app("", code)).check(), "identifiers", "log"),
        Status::Unknown | Status::Data
    ));
}
