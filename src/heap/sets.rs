//! Sets of abstract objects that only grow. Each rule on a set sees each of its members once.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::terms::{ObjectId, Part, ProcedureId, SetId};
use crate::program::{MethodId, Point, TypeId};

crate::ids::ids! {
    /// A call whose targets are being found.
    RequestId;
    /// Whatever outside code does with an object. The core only hands it back.
    HookId;
}

/// How many members of a set are searched. The rest are in a table.
const SEARCHED: usize = 32;

/// What happens to each object of a set.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    Copy(SetId),
    /// Copies it if it can have the type.
    Cast(SetId, TypeId),
    /// Copies it unless a handler at that point of the method surely catches it.
    Uncaught(SetId, MethodId, Point),
    Load(Part, SetId),
    Store(Part, SetId),
    /// The procedure throws it, and it becomes the cause of an exception in the set.
    Wrap(ProcedureId, SetId),
    /// It is the receiver of a call.
    Dispatch(RequestId),
    /// Likewise, and it is known to fit the class that the call names.
    Receive(RequestId),
    Notify(HookId),
}

/// Who can see the members of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// One call of the procedure.
    Frame(ProcedureId),
    Slot(ObjectId),
    Shared,
    /// Its members are given, and nothing is added to it.
    Fixed,
}

#[derive(Debug)]
pub struct Set {
    pub members: SmallVec<[ObjectId; 4]>,
    pub holder: Holder,
    /// It has the pool, and pools whatever is added.
    pub saturated: bool,
    /// How many members its rules have seen.
    seen: u16,
    rules: SmallVec<[Rule; 1]>,
}

#[derive(Default)]
pub struct Sets {
    pub all: Vec<Set>,
    /// The work that has been asked for: sets made, rules added, and objects shown to them.
    pub steps: usize,
    /// The steps at which progress is next reported.
    pub(super) next_report: usize,
    /// The members of the sets that are too large to search.
    pub(super) large: HashSet<(SetId, ObjectId)>,
    /// Sets with members that their rules have not seen.
    grown: VecDeque<SetId>,
    /// The member that the rules of the first of those are seeing, and the rules that are left.
    showing: Option<(ObjectId, Range<usize>)>,
    /// Members that a new rule has not seen. They wait here, so that no chain of rules deepens the stack.
    pending: Vec<(Rule, ObjectId)>,
}

impl Sets {
    pub fn add(&mut self, holder: Holder, member: Option<ObjectId>) -> SetId {
        let (members, seen) = (member.into_iter().collect(), member.is_some().into());
        self.all.push(Set { members, holder, saturated: false, seen, rules: SmallVec::new() });
        self.steps += 1;
        SetId::new(self.all.len() - 1)
    }

    pub fn has(&self, id: SetId, object: ObjectId) -> bool {
        let members = &self.all[id.index()].members;
        let (first, rest) = members.split_at(members.len().min(SEARCHED));
        first.contains(&object) || !rest.is_empty() && self.large.contains(&(id, object))
    }

    /// Adds an object that the set does not have.
    pub fn push(&mut self, id: SetId, object: ObjectId) {
        let set = &mut self.all[id.index()];
        if usize::from(set.seen) == set.members.len() {
            self.grown.push_back(id);
        }
        if set.members.len() >= SEARCHED {
            self.large.insert((id, object));
        }
        set.members.push(object);
    }

    /// Applies `rule` to each member of the set, present and future.
    pub fn for_each(&mut self, id: SetId, rule: Rule) {
        let set = &mut self.all[id.index()];
        self.pending.extend(set.members[..set.seen.into()].iter().map(|&member| (rule, member)));
        self.steps += 1 + usize::from(set.seen);
        if set.holder != Holder::Fixed {
            set.rules.push(rule);
        }
    }

    /// A rule, and an object that it has not seen.
    pub fn next(&mut self) -> Option<(Rule, ObjectId)> {
        loop {
            if self.showing.is_none() && !self.pending.is_empty() {
                return self.pending.pop();
            }
            let set = &mut self.all[self.grown.front()?.index()];
            if let Some((member, rules)) = &mut self.showing
                && let Some(index) = rules.next()
            {
                return Some((set.rules[index], *member));
            }
            self.showing = set.members.get(usize::from(set.seen)).map(|&next| (next, 0..set.rules.len()));
            if self.showing.is_some() {
                set.seen += 1;
                self.steps += set.rules.len();
            } else {
                self.grown.pop_front();
            }
        }
    }
}
