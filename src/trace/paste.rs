//! A text field's own paste, which is the user's doing and not the app's.

use super::frames::Frames;
use super::graph::callee;
use crate::program::MethodId;
use crate::program::types::name_of;

/// Where a text field takes what the user pastes, drops or types.
const INPUTS: [&str; 5] =
    ["onTextContextMenuItem", "onDragEvent", "commitText", "setComposingText", "sendKeyEvent"];

impl Frames<'_, '_> {
    /// Whether the method is a text field's own handling of the user's input, which is not the app's doing.
    pub fn handles_paste(&self, method: MethodId) -> bool {
        let is_handler = |method| INPUTS.contains(&name_of(self.program, method));
        !self.is_own(self.type_of(self.class_of(method)))
            && (is_handler(method) || self.callers(method).sites.iter().any(|site| is_handler(site.method)))
    }

    /// Whether the method reads the clipboard for Compose, whose text fields paste through it as well as the app.
    pub fn reads_styled_clip(&self, method: MethodId) -> bool {
        self.known.calls(method, "getPrimaryClip") && !self.is_own(self.type_of(self.class_of(method))) && {
            let instructions =
                self.program.methods[method.index()].code.iter().flat_map(|code| &code.instructions);
            let called = instructions.filter_map(|each| callee(self.program, each.op));
            let mut callees =
                called.flat_map(|(_, called)| self.program.resolve_method(called).methods).chain([method]);
            callees.any(|method| self.known.calls(method, "getSpanStart"))
        }
    }
}
