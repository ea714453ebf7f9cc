//! A minified program under the names of its source. They are shown and matched, and change nothing that it does.

use hashbrown::HashMap;

use super::mapping::{Mapping, Source};
use super::{FieldRef, MethodId, MethodRef, Point, Program, TypeId};

/// The names that differ from the program's own, spelled as in smali.
#[derive(Debug, Default)]
pub struct Originals {
    pub types: HashMap<TypeId, String>,
    pub methods: HashMap<MethodRef, String>,
    pub fields: HashMap<FieldRef, String>,
}

impl Program {
    /// From now on, classes and members have the names that the mapping gives them.
    pub fn set_mapping(&mut self, mut mapping: Mapping) -> Result<(), String> {
        // Only what the input defines can have been renamed, and never from one of the platform's names.
        mapping.retain_classes(|class, original| {
            self.symbols.find_type(class).is_some_and(|ty| self.class_of(ty).is_some())
                && !["Ljava/", "Ljavax/"].iter().any(|package| original.starts_with(package))
        });
        if mapping.is_empty() {
            return Err("the mapping is of another build: the program has none of its classes".to_owned());
        }
        let files = self.classes.iter().filter_map(|class| Some(self.symbols.string(class.source_file?)));
        if let Some((built, id)) =
            files.filter_map(|file| file.strip_prefix("r8-map-id-")).next().zip(mapping.id())
            && !built.starts_with(id)
        {
            return Err("the mapping is of another build: its `pg_map_id` is not the program's".to_owned());
        }
        let symbols = &self.symbols;
        let member = |class: TypeId, actual: String| {
            let rest = &actual[symbols.descriptor(class).len()..];
            // A reference may name a class that only inherits the member.
            let inherited = || {
                let mut above = self.supertypes(class).into_iter();
                let original =
                    above.find_map(|ty| mapping.member(&[symbols.descriptor(ty), rest].concat()))?;
                Some([&mapping.types(symbols.descriptor(class)), &original[original.find("->")?..]].concat())
            };
            let original = mapping.member(&actual).map(str::to_owned).or_else(inherited);
            Some(original.unwrap_or_else(|| mapping.with_types(&actual)))
                .filter(|original| *original != actual)
        };
        let types = symbols.types().map(|ty| (ty, mapping.types(symbols.descriptor(ty))));
        let methods = symbols
            .method_refs()
            .filter_map(|id| Some((id, member(symbols.method(id).class, symbols.actual_method(id))?)));
        let fields = symbols
            .field_refs()
            .filter_map(|id| Some((id, member(symbols.field(id).class, symbols.actual_field(id))?)));
        self.symbols.originals = Originals {
            types: types.filter(|(ty, original)| original != symbols.descriptor(*ty)).collect(),
            methods: methods.collect(),
            fields: fields.collect(),
        };
        self.mapping = Some(mapping);
        Ok(())
    }

    /// Where the mapping says that an instruction was written. That may be in a method that was inlined.
    pub fn source_of(&self, method: MethodId, point: Point) -> Option<Source> {
        let (mapping, method) = (self.mapping.as_ref()?, &self.methods[method.index()]);
        let code = method.code.as_ref()?;
        mapping.source(&self.symbols.actual_method(method.reference), code.line_at(point), code.offset(point))
    }
}
