use std::collections::BTreeSet;

use crate::input::{self, Place};
use crate::program::{Constant, Opcode};

use super::{code_of, dex, instructions, seal};

const FILE_SIZE: usize = 0x20;
const HEADER_SIZE: usize = 0x24;
const STRINGS: usize = 0x38;
const CLASSES: usize = 0x60;

fn get(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..][..4].try_into().unwrap()) as usize
}

fn set(bytes: &mut [u8], at: usize, value: usize) {
    bytes[at..][..4].copy_from_slice(&(value as u32).to_le_bytes());
}

fn find(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

/// The error after `change`, with the file's size and checksum made right.
fn error_after(name: &str, change: impl FnOnce(&mut Vec<u8>)) -> input::Error {
    let mut bytes = dex(name);
    change(&mut bytes);
    let size = bytes.len();
    set(&mut bytes, FILE_SIZE, size);
    seal(&mut bytes);
    input::from_dex(&bytes).unwrap_err()
}

#[test]
fn the_fixture_has_every_opcode() {
    let program = input::from_dex(&dex("Opcodes")).unwrap();
    let code = program.methods.iter().filter_map(|method| method.code.as_ref());
    let used: BTreeSet<u8> =
        code.flat_map(|code| &code.instructions).map(|instruction| instruction.opcode).collect();
    assert_eq!(used, Opcode::all().iter().map(|opcode| opcode.byte).collect());
    assert_eq!(used.len(), 224);
}

#[test]
fn operands_are_those_that_were_assembled() {
    let program = input::from_dex(&dex("Opcodes")).unwrap();
    let listed =
        [instructions(&program, "LOpcodes;->plain()V"), instructions(&program, "LOpcodes;->calls()J")]
            .concat();
    for wanted in [
        "move-wide/16 v298, v256",
        "const/4 v15, -8",
        "const/high16 v200, -2147418112",
        "const-wide v200, -1311768467463790320L",
        "if-lt v1, v15, 0",
        "aput-wide v254, v2, v128",
        "shl-long/2addr v2, v14",
        "rsub-int/lit8 v255, v128, -128",
        "iget-char v2, v15, LOpcodes;->char:C",
        "invoke-super {v15, v0, v7, v8, v3}, LOther;->f(IJI)V",
        "filled-new-array/range {v10 .. v29}, [Ljava/lang/String;",
    ] {
        assert!(listed.iter().any(|text| text == wanted), "{wanted}");
    }
    assert_eq!(
        instructions(&program, "LOpcodes;->jumps(I)I")[..3],
        [
            "packed-switch v1, {-1 -> 0, 0 -> 18}",
            "sparse-switch v1, {-2147483648 -> 18, 2147483647 -> 15}",
            "fill-array-data v0, {1, -128, 127}"
        ]
    );
    assert_eq!(code_of(&program, "LOpcodes;->jumps(I)I").instructions.len(), 8, "the padding is left out");
}

#[test]
fn versions_035_to_040() {
    let mut bytes = dex("Syntax");
    let expected = input::from_dex(&bytes).unwrap().to_string();
    for version in 35..=40 {
        bytes[4..7].copy_from_slice(format!("0{version}").as_bytes());
        assert_eq!(input::from_dex(&bytes).unwrap().to_string(), expected);
    }
    for version in ["034", "042", "135", "0x5"] {
        bytes[4..7].copy_from_slice(version.as_bytes());
        let wanted =
            format!("classes.dex: offset 0x4: DEX version {version} is not supported; 035 to 041 are");
        assert_eq!(input::from_dex(&bytes).unwrap_err().to_string(), wanted);
    }
}

/// The fixture as a container of two files, which share all tables and divide the classes.
fn container() -> Vec<u8> {
    let mut bytes = dex("Lambdas");
    // The longer header takes the place of the first string ids.
    let (count, table, moved) = (get(&bytes, STRINGS), get(&bytes, STRINGS + 4), bytes.len());
    bytes.extend_from_within(table..table + 4 * count);
    set(&mut bytes, STRINGS + 4, moved);
    bytes[4..7].copy_from_slice(b"041");
    set(&mut bytes, HEADER_SIZE, 0x78);
    let (second, classes, definitions) = (bytes.len(), get(&bytes, CLASSES), get(&bytes, CLASSES + 4));
    bytes.extend_from_within(..0x78);
    for (start, end, first, count) in [(0, second, 0, 2), (second, second + 0x78, 2, classes - 2)] {
        let part = &mut bytes[start..end];
        set(part, FILE_SIZE, end - start);
        set(part, CLASSES, count);
        set(part, CLASSES + 4, definitions + 32 * first);
        set(part, 0x70, second + 0x78);
        set(part, 0x74, start);
        seal(part);
    }
    bytes
}

#[test]
fn version_041_is_a_container() {
    let bytes = container();
    let expected = input::from_dex(&dex("Lambdas")).unwrap().to_string();
    assert_eq!(input::from_dex(&bytes).unwrap().to_string(), expected);
    let first_only = input::from_dex(&bytes[..bytes.len() - 0x78]).unwrap_err();
    assert!(first_only.message.contains("truncated"), "{first_only}");
    let extended = input::from_dex(&[&bytes[..], &[0; 4]].concat()).unwrap_err();
    assert_eq!(extended.place, Some(Place::Offset(bytes.len())));
}

#[test]
fn unused_and_optimised_opcodes_are_errors() {
    // The code `move v2, v14; move/from16 v254, v298`.
    let at = find(&dex("Opcodes"), b"\x01\xe2\x02\xfe\x2a\x01");
    for opcode in (0x3e..=0x43).chain([0x73, 0x79, 0x7a]).chain(0xe3..=0xf9) {
        let error = error_after("Opcodes", |bytes| bytes[at] = opcode);
        assert_eq!(error.place, Some(Place::Offset(at)));
        assert!(
            error.message.starts_with(&format!("in LOpcodes;->plain()V: opcode {opcode:#04x}")),
            "{error}"
        );
    }
}

#[test]
fn a_jump_into_an_instruction_is_placed() {
    // The code `goto +1; goto/16 +2`.
    let at = find(&dex("Opcodes"), b"\x28\x01\x29\x00\x02\x00");
    let error = error_after("Opcodes", |bytes| bytes[at + 1] = 2);
    assert_eq!(error.place, Some(Place::Offset(at)));
    assert!(error.message.ends_with("the jump leads to pc 14, where no instruction starts"), "{error}");
}

#[test]
fn a_wrong_checksum_is_an_error() {
    let mut bytes = dex("Opcodes");
    bytes[12] ^= 1;
    assert_eq!(input::from_dex(&bytes).unwrap_err().place, Some(Place::Offset(8)));
}

#[test]
fn overlapping_strings_cannot_multiply_the_file() {
    let error = error_after("Opcodes", |bytes| {
        let (text, count) = (bytes.len(), 20_000);
        bytes.extend(std::iter::repeat_n(b'a', 2 * count).chain([0; 4]));
        let table = bytes.len();
        bytes.extend((text..text + count).flat_map(|offset| (offset as u32).to_le_bytes()));
        set(bytes, STRINGS, count);
        set(bytes, STRINGS + 4, table);
    });
    assert!(error.message.contains("share so much data"), "{error}");
}

#[test]
fn repeated_classes_cannot_multiply_the_file() {
    let error = error_after("Opcodes", |bytes| {
        let (class, table, count) = (get(bytes, CLASSES + 4), bytes.len(), 5000);
        (0..count).for_each(|_| bytes.extend_from_within(class..class + 32));
        set(bytes, CLASSES, count);
        set(bytes, CLASSES + 4, table);
    });
    assert_eq!(error.place, Some(Place::Offset(0)));
    assert!(error.message.starts_with("items share so much data"), "{error}");
}

#[test]
fn values_nest_to_any_depth() {
    let mut bytes = dex("Syntax");
    let (class, values) = (get(&bytes, CLASSES + 4), bytes.len());
    // Two values: arrays of annotations around an enum, and then the byte 7.
    bytes.push(2);
    bytes.extend([0x1c, 1, 0x1d, 0, 1, 0].repeat(100_000));
    bytes.extend([0x1b, 0, 0x00, 7]);
    set(&mut bytes, class + 28, values);
    let size = bytes.len();
    set(&mut bytes, FILE_SIZE, size);
    seal(&mut bytes);
    let program = input::from_dex(&bytes).unwrap();
    let values: Vec<_> = program.fields.iter().filter_map(|field| field.initial.clone()).collect();
    assert_eq!(values, [Constant::Other, Constant::Integer(7)]);
}
