//! Every certified program gets a certificate, of a size in proportion to it, and `verify` pays for no other.

use super::Case;
use crate::certificate::Term;
use crate::heap::Choice;

/// The size of the certificate, which must hold.
fn size(text: &str) -> usize {
    let case = Case::new(text);
    assert_eq!(case.fault(), "");
    case.certificate(&case.claims).size()
}

#[test]
fn what_a_test_proves_holds_of_any_number_of_copies() {
    let copies: String =
        (0..20).map(|index| format!("move-object v{}, v{}\n", 1 + (index + 1) % 7, 1 + index % 7)).collect();
    size(&format!(
        ".method static run([II)I #: H, L -> L
        move-object v1, p0
        {copies}
        if-eqz p0, :end
        array-length v0, v7
        :end
        return p1"
    ));
}

#[test]
fn an_index_may_be_tested_before_its_array_is_made() {
    size(
        "if-ltz p0, :end
        const/4 v1, 4
        if-ge p0, v1, :end
        new-array v0, v1, [I
        aget v0, v0, p0
        :end
        return p1",
    );
}

#[test]
fn jumps_into_one_run_of_code_cost_no_more_than_they_are() {
    let backwards = |count: usize| {
        let labels: String = (0..count).map(|at| format!(":l{at}\nadd-int/lit8 v0, v0, 1\n")).collect();
        let jumps: String = (0..count).map(|at| format!("if-eqz p0, :l{at}\n")).collect();
        size(&format!("const/4 v0, 0\n{labels}{jumps}return p1"))
    };
    assert!(backwards(2000) < 12 * backwards(200));
}

#[test]
fn copies_without_end_exceed_the_budget() {
    let call = "invoke-static {}, LCase;->again()V\n";
    let mut case = Case::new(&format!(
        "{call}return p1\n.method static again()V\n{}{call}return-void",
        "nop\n".repeat(500)
    ));
    assert_eq!(case.fault(), "");
    case.claims.copies = vec![Choice::New(0); 1000];
    assert_eq!(case.fault(), "budget");
}

#[test]
fn claims_out_of_proportion_are_not_decoded() {
    let mut case = Case::new("return p1");
    case.claims.heap = vec![Term::default(); 1000];
    assert_eq!(case.fault(), "");
    case.claims.heap = vec![Term::default(); 1_000_000];
    assert_eq!(case.fault(), "budget");
}

#[test]
fn a_setting_finer_than_any_of_inference_is_refused() {
    let mut case = Case::new("return p1");
    case.claims.setting.objects = u16::MAX;
    assert_eq!(case.fault(), "form");
}
