//! TOML and JSON: what they say, their errors, and how files are found and merged.

use std::fs;
use std::path::{Path, PathBuf};

use crate::policy::load::beside;
use crate::policy::{Binding, Policy, Uncaught};

use super::{error, method_id, policy, program};

fn examples() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("policies/examples");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

fn load(files: &[&[u8]]) -> Result<Policy, String> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (1..=files.len()).map(|number| folder.path().join(number.to_string())).collect();
    paths.iter().zip(files).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    let prefix = folder.path().join("").display().to_string();
    Policy::load(&paths).map_err(|error| error.to_string().replace(&prefix, ""))
}

#[test]
fn every_example_loads() {
    assert!(examples().len() >= 7);
    for path in examples() {
        Policy::load(&[path]).unwrap();
    }
}

#[test]
fn the_policies_in_the_docs_load() {
    for page in [include_str!("../../../docs/policy.md"), include_str!("../../../docs/models.md")] {
        let blocks: Vec<_> = page.split("```toml\n").skip(1).collect();
        assert!(!blocks.is_empty());
        for block in blocks {
            policy(block.split_once("```").unwrap().0);
        }
    }
}

#[test]
fn a_signature_reads_the_same_from_both_formats() {
    let program = program(&["LA; : f([[II)[I"], &[]);
    let toml = "lattice.order = [['L', 'M'], ['M', 'H']]\n[[methods]]\nmethod = 'LA;->f([[II)[I'\n\
                args = ['L[M[H]]', 'H']\nreturns = 'M [H]'\nthrows = { 'La/E;' = 'H' }";
    let json = r#"{"lattice": {"order": [["L", "M"], ["M", "H"]]},
        "methods": [{
        "method": "LA;->f([[II)[I", "args": ["L[M[H]]", "H"], "returns": "M[H]", "throws": {"La/E;": "H"}}]}"#;
    for policy in [policy(toml), policy(json)] {
        let [low, middle, high] = ["L", "M", "H"].map(|name| policy.lattice.find(name).unwrap());
        let binding = Binding::new(&program, &policy).unwrap();
        let signature = &binding.method(method_id(&program, "LA;->f([[II)[I")).unwrap().signatures[0];
        let first = &signature.args.as_ref().unwrap()[0];
        assert_eq!((first.level, &first.contents[..]), (low, &[middle, high][..]));
        assert_eq!(signature.throws, [("La/E;".to_owned(), high)]);
        assert_eq!((signature.throws_default, signature.heap), (Some(middle), None));
        assert_eq!(signature.origin.line, 3);
    }
}

#[test]
fn errors_point_at_their_line() {
    for (text, expected) in [
        ("\n[[sorces]]", "p:2: unknown key `sorces`; did you mean `sources`?"),
        ("[[sinks]]\nmethod = 'La;->f'\nlevle = 'L'", "p:3: unknown key `levle`; did you mean `level`?"),
        ("[[sinks]]\nmethod = 'La;->f'\nlevel = 'l'", "p:3: unknown level `l`; did you mean `L`?"),
        ("[[sinks]]\nmethod = 'La;->f'\nlevel = 'top'", "p:3: unknown level `top`; expected one of `L`, `H`"),
        ("\n[[sinks]]\nlevel = 'L'", "p:2: this entry needs `method` or `field`"),
        ("[[trusted]]\nmethod = []", "p:2: `method` is empty"),
        ("[[trusted]]\nmethod = [\n'La;->f',\n'La;f']", "p:4: `La;f` has no `->`"),
        ("[[sinks]]\nfield = 'La;->x'\non = 'this'", "p:3: `on` is for methods"),
        ("[[sinks]]\nmethod = 'La;->f'\non = 'arg0'", "p:3: parameters count from `arg1`"),
        ("[[fields]]\nfield = 'La;->x'\nlevel = 'L[H'", "p:3: `L[H` is not a level like"),
        ("[[methods]]\nmethod = 'La;->f'\nheap = 1", "p:3: expected a string, found a number"),
        ("[[methods]]\nmethod = 'La;->f'\nthrows.IOException = 'H'", "p:3: `IOException` is not a class"),
        ("uncaught = 'terminate'", "p:1: unknown value `terminate`; did you mean `terminates`?"),
        ("future = 1\nversion = 2", "p:2: this policy has version 2, but this dexcert reads version 1"),
        ("[lattice]\norder = ['L', 'H']", "p:2: `order` lists pairs"),
        ("[lattice]\nlevels = ['low']\norder = [['low', 'hi']]", "p:3: unknown level `hi`"),
        ("[lattice]\norder = [\n['A', 'B'],\n['B', 'A']]", "p:4: the order has a cycle"),
        ("[lattice]\nlevels = ['A', 'B']", "p:2: not a lattice: `A` and `B` have no join"),
        ("\n\nuncaught = observed", "p:3: invalid TOML"),
        ("[[models]]\nmethod = 'La;->f'\nmoves = ['arg1 -> this']", "p:3: objects go to `result` or into"),
        ("[[models]]\nmethod = 'La;->f'\nreads = ['result']", "p:3: objects can only be moved to `result`"),
        ("[[models]]\nmethod = 'La;->f'\nreads = ['thsi*']", "p:3: unknown part of a call `thsi`; did you"),
        ("[[models]]\nmethod = 'La;->f'\ncalls = [{ with = [] }]", "p:3: this entry needs `on`"),
        ("{\n\"sinks\": [{\n\"methd\":\n1}]}", "p:3: unknown key `methd`; did you mean `method`?"),
        ("{\"sinks\": [{\"method\": \"La;->f\",\n\"level\": \"X\"}]}", "p:2: unknown level `X`"),
        ("{\"sinks\": [],\n\"sinks\": []}", "p:2: duplicate key `sinks`"),
        ("\n// note\n{}", "p:2: a policy cannot start with `/`: JSON has no comments"),
        ("{\"sinks\": [\n,]}", "p:2: invalid JSON"),
        ("{\"uncaught\":\n\"\\ud800\"}", "p:2: invalid JSON"),
    ] {
        assert!(error(text).starts_with(expected), "{text}\n{}", error(text));
    }
}

#[test]
fn deep_nesting_is_an_error() {
    let nest = |open: &str, close: &str| open.repeat(100_000) + &close.repeat(100_000);
    let keys = "a.".repeat(100_000);
    for text in [format!("a = {}", nest("[", "]")), format!("{{\"a\": {}}}", nest("[", "]")), keys + "a = 1"]
    {
        assert!(error(&text).starts_with("p:1: "));
    }
}

#[test]
fn files_merge() {
    let first: &[u8] = b"lattice.order = [['L', 'M']]\n[[sinks]]\nmethod = 'La;->f'\nlevel = 'H'";
    let second: &[u8] = br#"{"uncaught": "terminates", "lattice": {"order": [["M", "H"]]}}"#;
    let merged = load(&[first, second]).unwrap();
    let names: Vec<_> = merged.lattice.levels().map(|level| merged.lattice.name(level)).collect();
    assert_eq!((names, merged.uncaught), (vec!["L", "M", "H"], Uncaught::Terminates));
    assert_eq!(
        load(&[second, b"\nuncaught = 'observed'"]).unwrap_err(),
        "2:2: `uncaught` differs from that at 1:1"
    );
    assert_eq!(load(&[b""]).unwrap().uncaught, Uncaught::Observed);
}

#[test]
fn files_are_decoded() {
    let text = "\u{feff}[lattice]\r\norder = [['öffentlich', 'geheim']]\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert!(load(&[&utf16]).unwrap().lattice.find("öffentlich").is_some());
    assert_eq!(load(&[b"\n# caf\xe9"]).unwrap_err(), "1:2: this is not valid UTF-8; save the file as UTF-8");
    assert!(
        Policy::load(&["missing.toml".into()]).unwrap_err().to_string().contains("cannot read the policy")
    );
}

#[test]
fn the_nearest_policy_is_the_default() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("app.v2");
    fs::create_dir(&input).unwrap();
    let message = beside(&input).unwrap_err().message;
    policy(message.split_once("like this:").unwrap().1);
    for name in ["rifl.xml", "policy.toml", "app.v2/policy.json", "app.v2.toml", "app.v2.policy.toml"] {
        fs::write(folder.path().join(name), "").unwrap();
        assert_eq!(beside(&input).unwrap(), folder.path().join(name));
    }
    assert_eq!(beside(&folder.path().join("app.v2.dex")).unwrap(), folder.path().join("app.v2.policy.toml"));
}

#[test]
fn a_damaged_policy_is_read_or_refused_at_a_line() {
    let program = program(
        &["LAccount; : deposit(II)I, round(I)I, balance:I, pins:[I"],
        &["static Landroid/util/Log;->d(II)I", "virtual Lcom/example/Cache;->visit(I)V"],
    );
    let pieces: Vec<&str> = "[ ] { } * , \" \n -> ; ( ) L é = < > / . : [] arg9 H @".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(3);
    let (mut read, mut refused) = (0, 0);
    for path in examples() {
        let original = fs::read_to_string(path).unwrap();
        for _ in 0..200 {
            let mut text = original.clone();
            for _ in 0..random.usize(1..4) {
                let start = text.floor_char_boundary(random.usize(..text.len()));
                let end = text.floor_char_boundary(start + random.usize(..4));
                text.replace_range(
                    start..end,
                    if random.bool() { pieces[random.usize(..pieces.len())] } else { "" },
                );
            }
            match Policy::parse("p", &text).and_then(|policy| Binding::new(&program, &policy).map(drop)) {
                Ok(()) => read += 1,
                Err(error) => {
                    assert!(
                        (1..=text.lines().count() + 1).contains(&(error.line.unwrap() as usize)),
                        "{error}"
                    );
                    refused += 1;
                }
            }
        }
    }
    assert!(read > 100 && refused > 100, "{read} read, {refused} refused");
}
