//! The types that the analysis needs by name, and the shapes of classes and methods.

use super::{Access, ClassId, FieldId, MethodId, Program, StrId, TypeId};

macro_rules! types {
    ($($field:ident: $descriptor:literal,)*) => {
        /// Platform classes that every program's hierarchy has.
        #[derive(Clone, Copy, Debug)]
        pub struct Types {
            $(pub $field: TypeId,)*
        }

        impl Types {
            pub fn of(program: &Program) -> Types {
                let find = |descriptor| program.symbols.find_type(descriptor).expect("the hierarchy always has it");
                Types { $($field: find($descriptor),)* }
            }
        }
    };
}

types! {
    object: "Ljava/lang/Object;",
    string: "Ljava/lang/String;",
    number: "Ljava/lang/Number;",
    class: "Ljava/lang/Class;",
    field: "Ljava/lang/reflect/Field;",
    method: "Ljava/lang/reflect/Method;",
    constructor: "Ljava/lang/reflect/Constructor;",
    method_handle: "Ljava/lang/invoke/MethodHandle;",
    method_type: "Ljava/lang/invoke/MethodType;",
    throwable: "Ljava/lang/Throwable;",
    error: "Ljava/lang/Error;",
    linkage_error: "Ljava/lang/LinkageError;",
    virtual_machine_error: "Ljava/lang/VirtualMachineError;",
    null_pointer: "Ljava/lang/NullPointerException;",
    arithmetic: "Ljava/lang/ArithmeticException;",
    index_out_of_bounds: "Ljava/lang/ArrayIndexOutOfBoundsException;",
    negative_size: "Ljava/lang/NegativeArraySizeException;",
    class_cast: "Ljava/lang/ClassCastException;",
    incompatible_class: "Ljava/lang/IncompatibleClassChangeError;",
    array_store: "Ljava/lang/ArrayStoreException;",
}

impl Types {
    /// Whether objects of the type name a class or a member, and so must be told apart.
    pub fn is_reflective(&self, ty: TypeId) -> bool {
        [self.class, self.field, self.method, self.constructor, self.method_handle].contains(&ty)
    }
}

/// The instance fields that `class` and its superclasses in the program declare.
pub fn instance_fields(program: &Program, class: ClassId) -> impl Iterator<Item = FieldId> {
    let superclass = |class: &ClassId| program.class_of(program.classes[class.index()].superclass?);
    let classes = std::iter::successors(Some(class), superclass);
    let fields = classes.flat_map(|class| program.classes[class.index()].fields.clone().map(FieldId));
    fields.filter(|field| !program.fields[field.index()].access.has(Access::STATIC))
}

pub fn has_receiver(program: &Program, method: MethodId) -> bool {
    !program.methods[method.index()].access.has(Access::STATIC)
}

/// The type of the receiver, if there is one, and of each parameter.
pub fn parameter_types(program: &Program, method: MethodId) -> impl Iterator<Item = TypeId> {
    let name = program.symbols.method(program.methods[method.index()].reference);
    let receiver = has_receiver(program, method).then_some(name.class);
    receiver.into_iter().chain(program.symbols.proto(name.proto).parameters.iter().copied())
}

pub fn name_of(program: &Program, method: MethodId) -> &str {
    program.symbols.string(name_id(program, method))
}

pub fn name_id(program: &Program, method: MethodId) -> StrId {
    program.symbols.method(program.methods[method.index()].reference).name
}

pub fn result_type(program: &Program, method: MethodId) -> TypeId {
    program.symbols.proto(program.symbols.method(program.methods[method.index()].reference).proto).result
}
