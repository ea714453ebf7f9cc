//! All that lies outside a run: the values that sources give, and the outputs that an observer gets.

use hashbrown::{HashMap, HashSet};
use serde_json::Value as Json;

use super::heap::Heap;
use super::literal::Maker;
use super::machine::Site;
use super::observer::{Member, Observer, certain};
use super::view::{Sight, View, Viewer};
use super::{Location, Stop, Value};
use crate::policy::{MethodEntries, Origin, Port, operands_at};
use crate::program::types::{has_receiver, result_type};
use crate::program::{FieldId, FieldRef, InvokeKind, MethodId, MethodRef, Program, TypeId};

/// Where an output appears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A call of a sink, or a write to a field.
    Event(Member),
    Result,
    Exception,
    /// The receiver or a parameter of an entry point, after the call.
    Argument(usize),
    /// A static field, after a call.
    Static(FieldRef),
}

impl Place {
    pub fn text(self, program: &Program) -> String {
        match self {
            Place::Event(member @ Member::Method(_)) => format!("call of {}", member.text(program)),
            Place::Event(member) => format!("write to {}", member.text(program)),
            Place::Result => "result".to_owned(),
            Place::Exception => "exception".to_owned(),
            Place::Argument(index) => format!("argument {} afterwards", index + 1),
            Place::Static(field) => format!("{} afterwards", program.symbols.field_text(field)),
        }
    }
}

/// Something that the observer sees.
#[derive(Clone, Debug)]
pub struct Output<'p> {
    pub place: Place,
    /// The policy entry that makes it an output.
    pub origin: &'p Origin,
    /// The instruction that gives it.
    pub site: Option<Site>,
    /// The last instruction to write each array in it.
    pub writers: Vec<Site>,
    pub views: Vec<View>,
}

#[derive(Default)]
pub struct World<'p> {
    /// What `System.out` and `System.err` were given.
    pub printed: Vec<u16>,
    /// What each of these methods returns, and each of these fields holds, all through the run.
    pub given: &'p [(Member, Json)],
    /// Those of them that the run has used.
    pub used: HashSet<Member>,
    /// Without one, nothing below is recorded.
    pub observer: Option<Observer<'p>>,
    /// The calls of sinks and the writes to fields, in order.
    pub events: Vec<Output<'p>>,
    /// What declassified methods have given.
    pub released: Vec<View>,
    writers: HashMap<Location, Site>,
}

impl<'p> World<'p> {
    pub fn output(
        &self,
        heap: &mut Heap<'p>,
        (place, origin, site): (Place, &'p Origin, Option<Site>),
        values: impl IntoIterator<Item = (Value, TypeId, Sight)>,
    ) -> Result<Output<'p>, Stop> {
        heap.reserve(1)?;
        let views = values
            .into_iter()
            .map(|(value, ty, sight)| Viewer::new(heap, self.observer).view(value, ty, sight));
        let views: Vec<View> = views.collect::<Result<_, _>>()?;
        let locations = views.iter().flat_map(|view| &view.objects).filter_map(|(location, _)| *location);
        let writers = locations.filter_map(|location| self.writers.get(&location).copied()).collect();
        Ok(Output { place, origin, site, writers, views })
    }

    fn given(&mut self, heap: &mut Heap, member: Member) -> Result<Option<Value>, Stop> {
        let Some((_, json)) = self.given.iter().find(|(given, _)| *given == member) else { return Ok(None) };
        self.used.insert(member);
        match member.ty(heap.program) {
            ty if heap.program.symbols.descriptor(ty) == "V" => Ok(Some(Value::NULL)),
            ty => Maker::default().make(heap, json, ty).map(Some),
        }
    }

    fn called(
        &mut self,
        heap: &mut Heap<'p>,
        site: Option<Site>,
        (method, entries): (MethodRef, Option<&'p MethodEntries>),
        has_receiver: bool,
        arguments: &[Value],
    ) -> Result<(), Stop> {
        let Some((observer, entries)) = self.observer.zip(entries) else { return Ok(()) };
        let caller = site.and_then(|(caller, _)| observer.binding.method(caller));
        if caller.is_some_and(|caller| caller.trusted_sinks.is_some()) {
            return Ok(());
        }
        let symbols = &heap.program.symbols;
        let name = symbols.method(method);
        let operand = |index: usize| match index.checked_sub(has_receiver.into()) {
            None => (arguments[index], name.class, Sight::CONTENTS),
            Some(parameter) => {
                (arguments[index], symbols.proto(name.proto).parameters[parameter], Sight::Everything)
            }
        };
        for sink in certain(&entries.sinks).filter(|sink| observer.sees(sink.level)) {
            if !matches!(sink.port, Port::Result | Port::Exception) {
                let values = operands_at(sink.port, has_receiver, arguments.len()).map(operand);
                let output =
                    self.output(heap, (Place::Event(Member::Method(method)), &sink.origin, site), values)?;
                self.events.push(output);
            }
        }
        Ok(())
    }

    fn release(
        &mut self,
        heap: &mut Heap<'p>,
        entries: Option<&MethodEntries>,
        value: Value,
        ty: TypeId,
    ) -> Result<(), Stop> {
        if let Some((observer, released)) =
            self.observer.zip(entries.and_then(|entries| entries.declassified.as_ref()))
            && observer.sees(released.level)
        {
            self.released.push(Viewer::new(heap, self.observer).view(value, ty, Sight::Everything)?);
        }
        Ok(())
    }

    fn on_method(&self, method: MethodId) -> Option<&'p MethodEntries> {
        self.observer?.binding.method(method)
    }

    fn on_library(&self, kind: InvokeKind, method: MethodRef) -> Option<&'p MethodEntries> {
        self.observer?
            .binding
            .library_call(method, matches!(kind, InvokeKind::Virtual | InvokeKind::Interface))
    }

    pub(super) fn method_called(
        &mut self,
        heap: &mut Heap<'p>,
        site: Option<Site>,
        method: MethodId,
        arguments: &[Value],
    ) -> Result<(), Stop> {
        let callee = (heap.program.methods[method.index()].reference, self.on_method(method));
        // What the caller of the entry points gives to a sink itself is no output of the program.
        if site.is_none() {
            return Ok(());
        }
        self.called(heap, site, callee, has_receiver(heap.program, method), arguments)
    }

    /// What the caller gets.
    pub(super) fn method_returned(
        &mut self,
        heap: &mut Heap<'p>,
        method: MethodId,
        result: Value,
    ) -> Result<Value, Stop> {
        let result = self
            .given(heap, Member::Method(heap.program.methods[method.index()].reference))?
            .unwrap_or(result);
        if let entries @ Some(_) = self.on_method(method) {
            self.release(heap, entries, result, result_type(heap.program, method))?;
        }
        Ok(result)
    }

    pub(super) fn method_threw(
        &mut self,
        heap: &mut Heap<'p>,
        method: MethodId,
        exception: Location,
    ) -> Result<(), Stop> {
        self.release(heap, self.on_method(method), exception.into(), heap.object(exception).class)
    }

    /// What a method without code gives.
    pub(super) fn native(&mut self, heap: &mut Heap<'p>, method: MethodId) -> Result<Value, Stop> {
        self.outside(heap, heap.program.methods[method.index()].reference, self.on_method(method), None)
    }

    pub(super) fn library_called(
        &mut self,
        heap: &mut Heap<'p>,
        site: Option<Site>,
        kind: InvokeKind,
        method: MethodRef,
        arguments: &[Value],
    ) -> Result<(), Stop> {
        self.called(
            heap,
            site,
            (method, self.on_library(kind, method)),
            kind != InvokeKind::Static,
            arguments,
        )
    }

    /// What the caller gets. There is no `result` if the interpreter lacks the method.
    pub(super) fn library_returned(
        &mut self,
        heap: &mut Heap<'p>,
        kind: InvokeKind,
        method: MethodRef,
        result: Option<Value>,
    ) -> Result<Value, Stop> {
        self.outside(heap, method, self.on_library(kind, method), result)
    }

    /// A method that is not there can still be the source or the sink that the policy says. It then does nothing else.
    fn outside(
        &mut self,
        heap: &mut Heap<'p>,
        method: MethodRef,
        entries: Option<&MethodEntries>,
        result: Option<Value>,
    ) -> Result<Value, Stop> {
        let (program, member) = (heap.program, Member::Method(method));
        let is_end = entries.is_some_and(|entries| !entries.sources.is_empty() || !entries.sinks.is_empty());
        let zero = is_end.then(|| Value::zero(program.symbols.descriptor(member.ty(program))));
        let result = self
            .given(heap, member)?
            .or(result)
            .or(zero)
            .ok_or_else(|| Stop::Unsupported(member.text(program)))?;
        self.release(heap, entries, result, member.ty(program))?;
        Ok(result)
    }

    /// What the read gives in place of the field's value.
    pub(super) fn field_read(&mut self, heap: &mut Heap, field: FieldRef) -> Result<Option<Value>, Stop> {
        self.given(heap, Member::Field(field))
    }

    pub(super) fn field_written(
        &mut self,
        heap: &mut Heap<'p>,
        site: Option<Site>,
        field: FieldId,
        value: Value,
    ) -> Result<(), Stop> {
        let reference = heap.program.fields[field.index()].reference;
        let Some(observer) = self.observer else { return Ok(()) };
        let Some(entries) = observer.binding.field(reference) else { return Ok(()) };
        let declared =
            entries.declared.iter().filter_map(|each| Some((&each.origin, observer.sight(&each.level)?)));
        let sinks = entries.sinks.iter().filter(|sink| observer.sees(sink.level));
        for (origin, sight) in declared.chain(sinks.map(|sink| (&sink.origin, Sight::Everything))) {
            let written = [(value, heap.field_type(field), sight)];
            let output =
                self.output(heap, (Place::Event(Member::Field(reference)), origin, site), written)?;
            self.events.push(output);
        }
        Ok(())
    }

    pub(super) fn element_written(&mut self, site: Option<Site>, array: Location) {
        self.writers.extend(self.observer.and(site).map(|site| (array, site)));
    }
}
