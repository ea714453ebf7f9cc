//! Finds the name in a program that a pattern probably meant.

use crate::policy::pattern::{Glob, Member, Pattern};
use crate::program::{StrId, Symbols, TypeId};

/// The member of the program that is most like `pattern`. It takes one pass over the names.
pub(super) fn member(symbols: &Symbols, pattern: &Pattern, kind: Member) -> Option<String> {
    let classes: Vec<usize> =
        symbols.types().map(|ty| mismatch(pattern.class(), symbols.descriptor(ty))).collect();
    let score =
        |class: TypeId, name: StrId| classes[class.index()] + mismatch(pattern.name(), symbols.string(name));
    let best = match kind {
        Member::Method => {
            lowest(symbols.method_refs(), |id| score(symbols.method(id).class, symbols.method(id).name))
                .map(|id| {
                    (
                        mismatch(pattern.ty(), &symbols.proto_text(symbols.method(id).proto)),
                        symbols.method_text(id),
                    )
                })
                .min()
        }
        Member::Field => {
            lowest(symbols.field_refs(), |id| score(symbols.field(id).class, symbols.field(id).name))
                .map(|id| {
                    (mismatch(pattern.ty(), symbols.descriptor(symbols.field(id).ty)), symbols.field_text(id))
                })
                .min()
        }
    };
    best.map(|(_, text)| text)
}

/// The type of the program that is most like `descriptor`.
pub(super) fn class(symbols: &Symbols, descriptor: &str) -> Option<String> {
    let all = symbols.types().map(|ty| symbols.descriptor(ty));
    lowest(all, |other| mismatch(Glob(descriptor), other)).min().map(str::to_owned)
}

/// All the `items` that have the lowest score.
fn lowest<T: Copy>(items: impl Iterator<Item = T>, score: impl Fn(T) -> usize) -> impl Iterator<Item = T> {
    let (mut best, mut found) = (usize::MAX, Vec::new());
    for item in items {
        let score = score(item);
        if score < best {
            best = score;
            found.clear();
        }
        if score == best {
            found.push(item);
        }
    }
    found.into_iter()
}

/// A distance that takes linear time: what is left of both once their common ends are taken off.
/// What only `text` has costs little, since it is often a package that was left out.
fn mismatch(glob: Glob, text: &str) -> usize {
    if glob.matches(text) {
        return 0;
    }
    let (written, text) = (glob.0.trim_matches('*').as_bytes(), text.as_bytes());
    let same = |(a, b): &(&u8, &u8)| a.eq_ignore_ascii_case(b);
    let start = written.iter().zip(text).take_while(same).count();
    let end = written[start..].iter().rev().zip(text[start..].iter().rev()).take_while(same).count();
    1 + 2 * (written.len() - start - end) + (text.len() - start - end).min(4)
}
