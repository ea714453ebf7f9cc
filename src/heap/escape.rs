//! Which objects never leave the call that makes them.

use super::sets::{Holder, Set};
use super::terms::{Object, ObjectId, SetId};
use crate::adjacency::Adjacency;

/// Sets [`Object::local`] and [`Object::local_contents`]. `shares` are the pairs with the same contents.
pub(super) fn mark_local(objects: &mut [Object], sets: &[Set], shares: &[(SetId, SetId)]) {
    let maker = |object: ObjectId| objects[object.index()].origin.map(|(procedure, _)| procedure);
    let shared = |&id: &ObjectId| objects[id.index()].pooled || maker(id).is_none();
    let mut escaping: Vec<u32> =
        (0..objects.len()).map(ObjectId::new).filter(shared).map(|id| id.0).collect();
    let mut edges = Vec::new();
    for set in sets {
        for &member in set.members.iter().filter(|&member| !shared(member)) {
            match set.holder {
                Holder::Frame(procedure) if maker(member) == Some(procedure) => {}
                Holder::Slot(holder) if maker(member) == maker(holder) => edges.push((holder.0, member.0)),
                _ => escaping.push(member.0),
            }
        }
    }
    let escapes = Adjacency::new(objects.len(), edges.iter().copied()).reachable(escaping.clone());

    // A write through a local view is still an effect on what it is a view of.
    for (pair, &(a, b)) in (objects.len() as u32..).zip(shares) {
        let members = sets[a.index()].members.iter().chain(&sets[b.index()].members);
        edges.extend(members.flat_map(|member| [(pair, member.0), (member.0, pair)]));
    }
    let contents_escape =
        Adjacency::new(objects.len() + shares.len(), edges.iter().copied()).reachable(escaping);
    for (index, object) in objects.iter_mut().enumerate() {
        (object.local, object.local_contents) = (!escapes[index], !contents_escape[index]);
    }
}
