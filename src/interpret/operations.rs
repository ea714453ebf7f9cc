//! What instructions do to objects, arrays and fields, and how calls find their targets. Every instruction set shares these.

use super::heap::{Contents, THROWABLE};
use super::machine::{Arguments, Machine, Step};
use super::{Abrupt, Location, Stop, Value, arithmetic, library};
use crate::program::{
    Access, Answer, BinaryOp, CallSiteId, ClassId, FieldId, FieldRef, InvokeKind, MethodRef, Number, Targets,
    TypeId,
};

impl Machine<'_> {
    /// Throws on an integer division by zero.
    pub fn binary(&mut self, op: BinaryOp, ty: Number, a: Value, b: Value) -> Result<Value, Abrupt> {
        arithmetic::binary(op, ty, a, b)?
            .ok_or_else(|| self.heap.raise("ArithmeticException", Some("/ by zero")))
    }

    pub fn new_object(&mut self, ty: TypeId) -> Result<Value, Abrupt> {
        if let Some(class) = self.program.class_of(ty) {
            if self.program.classes[class.index()].access.has(Access::ABSTRACT) {
                return Err(Stop::Invalid("an abstract class is instantiated").into());
            }
            self.require(class)?;
        }
        Ok(self.heap.allocate(ty, Contents::None)?.into())
    }

    /// `ty` is the type of the array.
    pub fn new_array(&mut self, ty: TypeId, length: i32) -> Result<Value, Abrupt> {
        let negative = |_| self.heap.raise("NegativeArraySizeException", Some(&length.to_string()));
        let length = usize::try_from(length).map_err(negative)?;
        Ok(self.heap.array(ty, length)?.into())
    }

    /// The array that a reference leads to, and the type of its elements.
    pub(super) fn array(&mut self, array: Value) -> Result<(Location, TypeId), Abrupt> {
        let array = self.heap.dereference(array)?;
        let element = self.program.element_type(self.heap.object(array).class);
        Ok((array, element.ok_or(Stop::Invalid("an array is expected"))?))
    }

    pub fn array_length(&mut self, array: Value) -> Result<i32, Abrupt> {
        let (array, _) = self.array(array)?;
        Ok(self.heap.values(array)?.len() as i32)
    }

    /// `index`, if it is below `length`. Otherwise it throws the exception of that name.
    pub(super) fn index(&mut self, index: i32, length: usize, exception: &str) -> Result<usize, Abrupt> {
        usize::try_from(index).ok().filter(|&index| index < length).ok_or_else(|| {
            self.heap.raise(exception, Some(&format!("Index {index} out of bounds for length {length}")))
        })
    }

    fn element(&mut self, array: Location, index: i32) -> Result<usize, Abrupt> {
        self.index(index, self.heap.values(array)?.len(), "ArrayIndexOutOfBoundsException")
    }

    pub fn array_get(&mut self, array: Value, index: i32) -> Result<Value, Abrupt> {
        let (array, _) = self.array(array)?;
        let index = self.element(array, index)?;
        Ok(self.heap.values(array)?[index])
    }

    pub fn array_put(&mut self, array: Value, index: i32, value: Value) -> Result<(), Abrupt> {
        let (array, element) = self.array(array)?;
        let index = self.element(array, index)?;
        let value = value.stored_as(self.program.symbols.descriptor(element))?;
        if let Value::Object(object) = value
            && !self.heap.is_instance(object, element)?
        {
            return Err(self.heap.raise("ArrayStoreException", None));
        }
        self.heap.values_mut(array)?[index] = value;
        self.world.element_written(self.site, array);
        Ok(())
    }

    pub fn instance_of(&self, value: Value, ty: TypeId) -> Result<bool, Stop> {
        value.reference()?.map_or(Ok(false), |object| self.heap.is_instance(object, ty))
    }

    pub fn check_cast(&mut self, value: Value, ty: TypeId) -> Result<(), Abrupt> {
        if value == Value::NULL || self.instance_of(value, ty)? {
            return Ok(());
        }
        Err(self.heap.raise("ClassCastException", None))
    }

    /// What a `throw` of the value does.
    pub fn throw(&mut self, value: Value) -> Abrupt {
        match self.heap.dereference(value) {
            Ok(exception) if self.heap.is_a(exception, THROWABLE) => Abrupt::Throw(exception),
            Ok(other) => Stop::Unsupported(format!("throwing {}", self.heap.class_name(other))).into(),
            Err(abrupt) => abrupt,
        }
    }

    /// The object, unless the field is static, and the field, unless it is the library's.
    fn access(
        &mut self,
        object: Option<Value>,
        field: FieldRef,
    ) -> Result<(Option<Location>, Option<FieldId>), Abrupt> {
        let object = object.map(|object| self.heap.dereference(object)).transpose()?;
        let Some(id) = self.program.resolve_field(field) else { return Ok((object, None)) };
        let field = &self.program.fields[id.index()];
        let owner = self.program.classes[field.class.index()].ty;
        match (object, field.access.has(Access::STATIC)) {
            (None, true) => self.require(field.class)?,
            (Some(object), false) if self.heap.is_instance(object, owner)? => {}
            _ => return Err(Stop::Invalid("the object has no such field").into()),
        }
        Ok((object, Some(id)))
    }

    /// Reads a field of an object or, with none, a static field.
    pub fn get_field(&mut self, object: Option<Value>, field: FieldRef) -> Result<Value, Abrupt> {
        let (object, id) = self.access(object, field)?;
        let declared = id.map_or(field, |id| self.program.fields[id.index()].reference);
        if let Some(given) = self.world.field_read(&mut self.heap, declared)? {
            return Ok(given);
        }
        Ok(match (object, id) {
            (Some(object), Some(id)) => self.heap.field(object, id),
            (None, Some(id)) => self.heap.static_field(id)?,
            (_, None) => library::field(self, field)?,
        })
    }

    /// Writes a field of an object or, with none, a static field.
    pub fn put_field(&mut self, object: Option<Value>, field: FieldRef, value: Value) -> Result<(), Abrupt> {
        let (object, Some(id)) = self.access(object, field)? else {
            return Err(Stop::Unsupported(self.program.symbols.field_text(field)).into());
        };
        let value = self.heap.set_field(object, id, value)?;
        Ok(self.world.field_written(&mut self.heap, self.site, id, value)?)
    }

    /// A call by a method of `caller`. The frame returns this step.
    pub fn invoke(
        &mut self,
        caller: ClassId,
        kind: InvokeKind,
        method: MethodRef,
        arguments: Arguments,
    ) -> Result<Step, Abrupt> {
        let program = self.program;
        let is_static = kind == InvokeKind::Static;
        let targets = match arguments.first().filter(|_| !is_static) {
            None => program.resolve_method(method),
            Some(&receiver) => self.targets_on(receiver, caller, kind, method)?,
        };
        match (&targets.methods[..], targets.library) {
            (&[target], false) => {
                let found = &program.methods[target.index()];
                if found.access.has(Access::STATIC) != is_static {
                    return Err(Stop::Invalid("a call and its method disagree on `static`").into());
                }
                if is_static {
                    self.require(found.class)?;
                }
                Ok(Step::Call(target, arguments))
            }
            ([], true) => self.call_library(kind, method, &arguments).map(Step::Called),
            ([], false) => Err(Stop::Invalid("an abstract method is called").into()),
            _ => Err(Stop::Unsupported(format!(
                "the choice among the targets of {}",
                program.symbols.method_text(method)
            ))
            .into()),
        }
    }

    fn targets_on(
        &mut self,
        receiver: Value,
        caller: ClassId,
        kind: InvokeKind,
        method: MethodRef,
    ) -> Result<Targets, Abrupt> {
        let program = self.program;
        let receiver = self.heap.dereference(receiver)?;
        let class = self.heap.object(receiver).class;
        if program.is_subtype(class, program.symbols.method(method).class) == Answer::No {
            return Err(match kind {
                InvokeKind::Interface => self.heap.raise("IncompatibleClassChangeError", None),
                _ => Stop::Invalid("the receiver has no such method").into(),
            });
        }
        Ok(match (kind, program.class_of(class)) {
            (InvokeKind::Super, _) => program.resolve_super(caller, method),
            (InvokeKind::Direct | InvokeKind::Static, _) => program.resolve_method(method),
            (_, Some(class)) => program.dispatch(class, method),
            (_, None) => Targets { library: true, ..Targets::default() },
        })
    }

    fn call_library(
        &mut self,
        kind: InvokeKind,
        method: MethodRef,
        arguments: &[Value],
    ) -> Result<Value, Abrupt> {
        self.world.library_called(&mut self.heap, self.site, kind, method, arguments)?;
        let result = library::call(self, method, kind == InvokeKind::Static, arguments)?;
        Ok(self.world.library_returned(&mut self.heap, kind, method, result)?)
    }

    /// A call site that makes a lambda or joins strings. The frame returns this step.
    pub fn invoke_custom(
        &mut self,
        caller: ClassId,
        site: CallSiteId,
        arguments: Arguments,
    ) -> Result<Step, Abrupt> {
        let site = &self.program.call_sites[site.index()];
        match site.factory {
            Some(factory) => self.invoke(caller, InvokeKind::Static, factory, arguments),
            None => library::concatenate(self, site, &arguments).map(Step::Called),
        }
    }
}
