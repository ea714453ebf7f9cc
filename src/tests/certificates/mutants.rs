//! Random forgeries and damaged files. `DEXCERT_MUTANTS` sets how many there are.

use std::io::{Read, Write};

use fastrand::Rng;
use serde_json::Value;

use super::Case;
use crate::certificate::{Certificate, Claims};
use crate::input::tests::damage::{mutate, rounds};
use crate::tests::checked::verify;
use crate::tests::fixture::choose;
use crate::tests::rules::CASES;

/// The path of each part of the tree.
fn paths(value: &Value, path: String, all: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(index, item)| paths(item, format!("{path}/{index}"), all))
        }
        Value::Object(fields) => fields
            .iter()
            .for_each(|(key, field)| paths(field, format!("{path}/{}", key.replace('/', "~1")), all)),
        _ => {}
    }
    all.push(path);
}

/// Changes one claim, mostly to a stronger one, or puts another of the same name in its place.
fn change(tree: &mut Value, random: &mut Rng) {
    let mut all = Vec::new();
    paths(tree, String::new(), &mut all);
    let path = random.choice(&all).unwrap();
    let namesakes: Vec<&String> =
        all.iter().filter(|other| other.rsplit('/').next() == path.rsplit('/').next()).collect();
    let other = tree.pointer(random.choice(namesakes).unwrap()).unwrap().clone();
    match tree.pointer_mut(path).unwrap() {
        Value::Bool(flag) => *flag = !*flag,
        Value::Number(number) => {
            *number = (number.as_i64().unwrap_or(0).saturating_add(random.i64(-2..=1)).max(0)).into()
        }
        Value::Array(items) if items.is_empty() && random.bool() => items.push(random.u32(..4).into()),
        Value::Array(items) if !items.is_empty() && random.bool() => {
            _ = items.remove(random.usize(..items.len()))
        }
        Value::Object(fields) if fields.keys().any(|key| key.parse::<u32>().is_ok()) => {
            fields.retain(|_, _| random.bool())
        }
        claim @ Value::Null if other.is_null() => *claim = random.u32(..4).into(),
        claim => *claim = other,
    }
}

/// A mutant is tried as it is, and again with every claim that falls short raised. The second way leaves only the
/// choices that the checker lets a certificate make, and none of them may hide a leak.
#[test]
fn no_mutant_gets_a_leaking_program_accepted() {
    let (mut random, mut rules) = (Rng::with_seed(5), std::collections::BTreeSet::new());
    let leaking: Vec<_> = CASES.into_iter().flatten().filter(|text| text.contains("#!")).collect();
    for text in &leaking {
        let case = Case::new(text);
        let starts = [case.claims.clone(), Case::new(&choose(text, |_, safe| safe)).claims];
        for round in 0..(2 * rounds()).div_ceil(leaking.len()).max(2) {
            let mut tree = serde_json::to_value(&starts[round % 2]).unwrap();
            (0..random.usize(1..4)).for_each(|_| change(&mut tree, &mut random));
            let Ok(mut mutant) = serde_json::from_value::<Claims>(tree) else { continue };
            let refuse = |mutant: &Claims| {
                case.refusal(mutant).unwrap_or_else(|| panic!("accepted:{text}\n{mutant:?}")).rule
            };
            if refuse(&mutant) != "form" {
                case.complete(&mut mutant);
            }
            rules.insert(refuse(&mutant));
        }
    }
    for rule in ["form", "return", "sink", "invoke"] {
        assert!(rules.contains(rule), "no mutant got as far as {rule}: {rules:?}");
    }
}

#[test]
fn a_damaged_file_is_an_error_or_gets_a_verdict() {
    let (mut random, mut read) = (Rng::with_seed(6), 0);
    let cases: Vec<Case> = CASES.into_iter().flatten().step_by(16).map(|text| Case::new(text)).collect();
    for case in cases.iter().cycle().take(rounds()) {
        let certificate = case.certificate(&case.claims);
        let bytes = certificate.to_bytes();
        // The checksum would refuse nearly all damage, so it is also done underneath.
        let (magic, mut packed) = (&bytes[..8], Vec::new());
        flate2::read::ZlibDecoder::new(&bytes[8..]).read_to_end(&mut packed).unwrap();
        let at = random.usize(..packed.len());
        packed[at] = random.choice([0, 1, 2, 127, 255, packed[at].wrapping_add(1)]).unwrap();
        let mut encoder = flate2::write::ZlibEncoder::new(magic.to_vec(), flate2::Compression::none());
        encoder.write_all(&packed).unwrap();
        let json = certificate.to_json().unwrap().into_bytes();
        for damaged in [encoder.finish().unwrap(), mutate(&bytes, &mut random), mutate(&json, &mut random)] {
            if let Ok(certificate) = Certificate::from_bytes(&damaged) {
                let was_refused = case.refusal(&case.claims).is_some();
                assert!(
                    verify(&case.program, &case.policy, &case.options, &certificate).refusal.is_some()
                        || !was_refused
                );
                read += 1;
            }
        }
    }
    assert!(read > 0, "no damaged file got as far as the checker");
}

#[test]
fn a_file_says_how_it_is_damaged() {
    let case = Case::new("return p1");
    let certificate = case.certificate(&case.claims);
    let (bytes, mut later) = (certificate.to_bytes(), certificate.clone());
    later.version = 3;
    let error = |bytes: &[u8]| Certificate::from_bytes(bytes).unwrap_err().to_string();
    for end in 0..bytes.len() {
        assert!(error(&bytes[..end]).starts_with(if end < 8 {
            "this is not"
        } else {
            "this certificate is damaged"
        }));
    }
    assert_eq!(error(&[&bytes[..], &[0]].concat()), "this certificate is damaged: bytes follow its end");
    assert_eq!(error(b"{\"schema\": 1}"), "this is not a certificate");
    for bytes in [later.to_bytes(), later.to_json().unwrap().into_bytes()] {
        assert_eq!(error(&bytes), "this certificate has version 3, and only versions 1 to 2 can be read");
    }
    for bytes in [bytes, certificate.to_json().unwrap().into_bytes()] {
        assert!(Certificate::starts(&bytes) && Certificate::from_bytes(&bytes).unwrap() == certificate);
    }
}
