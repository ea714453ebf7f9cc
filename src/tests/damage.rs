//! Code that loads but that no verifier would accept still gets a verdict and a listing.

use std::path::Path;

use fastrand::Rng;

use crate::analysis::{Options, check, check_and_draft, infer};
use crate::input::from_dex;
use crate::input::tests::damage::{mutate, rounds};
use crate::input::tests::seal;
use crate::policy::Policy;

/// Has an entry of each kind on many methods, so that every rule meets odd code.
const POLICY: &str = r#"
    methods = [{ method = "*->*(II)I", args = ["H", "L"], returns = "L", heap = "L" }]
    fields = [{ field = "*->*:[I", level = "L[H]" }]
    sources = [{ method = "*->*e*", on = ["result", "args", "exception"] }, { field = "*->*a*" }]
    sinks = [{ method = "*->*n*", on = ["result", "args", "exception"] }, { field = "*->*e*" }]
    declassify = [{ method = "*->*o*" }]
"#;

#[test]
fn damaged_programs_are_analysed() {
    let policy = Policy::parse("policy.toml", POLICY).unwrap();
    let mut random = Rng::with_seed(7);
    for name in ["fixtures/readers/Opcodes.dex", "fixtures/readers/Lambdas.dex", "java/dex/Handles.dx.dex"] {
        let original = std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)).unwrap();
        let mut analysed = 0;
        for round in 0..rounds() / 4 {
            let mut bytes = mutate(&original, &mut random);
            seal(&mut bytes);
            let Ok(program) = from_dex(&bytes) else { continue };
            // The checker meets odd code too, but less of it, since making a certificate takes longer.
            let report = match round % 8 {
                0 => check_and_draft(&program, &policy, &Options::default()).unwrap().0,
                _ => check(&program, &policy, &Options::default()).unwrap(),
            };
            let Some(violation) = report.violations.first() else { continue };
            let method = Some(violation.location.method.as_str());
            // A method that dexcert generated has no listing.
            if let Ok(inference) = infer(&program, &policy, &Options::default(), method) {
                assert!(
                    inference.methods[0].instructions.iter().any(|point| point.pc == violation.location.pc)
                );
            }
            analysed += 1;
        }
        assert!(analysed > 0, "no mutant of {name} was rejected");
    }
}
