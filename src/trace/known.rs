//! What the search knows of the platform beyond its models, and of libraries by their structure.
//!
//! A release build renames a library's classes, but not the strings in them, nor what they use of the platform.

use std::cell::OnceCell;

use super::Site;
use super::frames::{Frames, Memo};
use super::graph::{Graph, callee};
use super::hosts::RETROFIT_URL;
use super::library::Call;
use super::state::names_state;
use super::structures::SERIALIZERS;
use crate::policy::{ANDROID, Binding, Endpoint, Model, Port};
use crate::program::operands::call_proto;
use crate::program::types::{instance_fields, parameter_types};
use crate::program::{Access, Answer, Class, MethodId, Op, Program, StrId, TypeId};

/// How `toString` starts in the class of an HTTP client's requests, and the name of that client.
const REQUESTS: [(&str, &str); 2] = [("Request{method=", "OkHttp"), ("HttpRequestData(url=", "Ktor")];
/// Likewise in Gson's main class.
const GSON: &str = "{serializeNulls:";
/// Messages of Retrofit's, of which a release build keeps some.
const RETROFIT: [&str; 3] = ["API declarations must be interfaces.", "Base URL required.", RETROFIT_URL];
/// The policy's sink on this call stands for what those clients send.
const SOCKET: (&str, &str) = ("Ljava/net/Socket;", "getOutputStream");

/// What draws or lays out a text does not keep it for anyone to send.
const DISPLAY: [&str; 9] = [
    "Landroid/view/",
    "Landroid/widget/",
    "Landroid/animation/",
    "Landroid/graphics/Paint",
    "Landroid/graphics/Canvas",
    "Landroid/graphics/text/",
    "Landroid/graphics/drawable/",
    "Landroid/text/style/",
    "Landroid/text/TextPaint",
];
const TEXT_OF_A_VIEW: [&str; 6] = ["setText", "append", "getText", "getEditableText", "setTag", "getTag"];
/// The calls whose `int` is what a text or a stream says, not how long it is or where something is in it.
const READS_A_NUMBER: [&str; 7] =
    ["parseInt", "codePointAt", "getInt", "optInt", "readInt", "nextInt", "getIntExtra"];

/// Getters that say when, whence or how well a secret was got, and not what it is.
const METADATA: [&str; 12] = [
    "getPackageName",
    "getPostTime",
    "getKey",
    "getTag",
    "getProvider",
    "getAccuracy",
    "getTime",
    "getElapsedRealtimeNanos",
    "getDescription",
    "getPrimaryClipDescription",
    "getColumnName",
    "getColumnNames",
];
/// The libraries that apps are built on, and those that load images. They send nothing of their own accord.
const FOUNDATIONS: [&str; 9] = [
    "Landroidx/",
    "Landroid/",
    "Lkotlin/",
    "Lkotlinx/",
    "Lcom/google/android/material/",
    "Lcom/google/android/gms/common/",
    "Lcom/bumptech/glide/",
    "Lcom/squareup/picasso/",
    "Lcoil/",
];
/// The tags under which they log what they were given but nobody asked for.
const IDLE_LOGS: [&str; 3] = ["ActivityResultRegistry", "FragmentManager", "FragmentActivity"];
/// How the names start of the methods that put their arguments in their receiver.
const MUTATORS: [&str; 11] =
    ["<init>", "set", "put", "add", "append", "write", "insert", "update", "print", "offer", "push"];

pub struct Known<'p> {
    program: &'p Program,
    binding: &'p Binding<'p>,
    /// The descriptors' starts.
    own: Vec<String>,
    /// Where each client prints its requests.
    pub requests: Vec<(Site, &'static str)>,
    /// The abstract classes of their fields, of which one is that of a request's body.
    bodies: Vec<TypeId>,
    pub gson: Option<TypeId>,
    pub socket: Option<&'p Endpoint>,
    pub has_proxies: bool,
    pub has_retrofit: bool,
    has_serializer: bool,
    keyed_calls: OnceCell<Vec<(Site, &'p Model)>>,
    marked_views: OnceCell<Vec<(i32, &'p str)>>,
    plumbing: Memo<TypeId, bool>,
    segments: Memo<TypeId, bool>,
    containers: Memo<TypeId, bool>,
}

fn is_below(program: &Program, ty: TypeId, any: &[&str]) -> bool {
    any.iter()
        .filter_map(|name| program.symbols.find_type(name))
        .any(|sup| program.is_subtype(ty, sup) == Answer::Yes)
}

pub fn is_view(program: &Program, ty: TypeId) -> bool {
    is_below(program, ty, &["Landroid/view/View;"])
}

impl<'p> Known<'p> {
    pub fn new(program: &'p Program, binding: &'p Binding<'p>, graph: &Graph) -> Self {
        let symbols = &program.symbols;
        let printing = |text: &str| graph.uses_of(symbols.find_string(text)?).first().copied();
        let called = |(class, name): (&str, &str)| {
            let (class, name) = (symbols.find_type(class)?, symbols.find_string(name)?);
            symbols
                .method_refs()
                .find(|&id| (symbols.method(id).class, symbols.method(id).name) == (class, name))
        };
        let socket = called(SOCKET).and_then(|method| binding.library_call(method, true));
        let own = program.app.iter().flat_map(|app| &app.own);
        let requests: Vec<_> =
            REQUESTS.iter().filter_map(|&(text, name)| Some((printing(text)?, name))).collect();
        let class = |site: Site| program.methods[site.method.index()].class;
        let gson = printing(GSON).map(|site| program.classes[class(site).index()].ty);
        let fields = requests.iter().flat_map(|&(site, _)| instance_fields(program, class(site)));
        let types = fields
            .filter_map(|field| program.class_of(symbols.field(program.fields[field.index()].reference).ty));
        let is_abstract =
            |class: &&Class| class.access.has(Access::ABSTRACT) && !class.access.has(Access::INTERFACE);
        let bodies =
            types.map(|id| &program.classes[id.index()]).filter(is_abstract).map(|class| class.ty).collect();
        let is_named = SERIALIZERS[..3].iter().any(|name| symbols.find_string(name).is_some());
        Known {
            program,
            binding,
            own: own.map(|package| format!("L{}/", package.replace('.', "/"))).collect(),
            has_serializer: is_named || gson.is_some() || !requests.is_empty(),
            requests,
            bodies,
            gson,
            socket: socket.and_then(|entries| entries.sinks.iter().find(|sink| sink.port == Port::Result)),
            has_proxies: called(("Ljava/lang/reflect/Proxy;", "newProxyInstance")).is_some(),
            has_retrofit: RETROFIT.iter().any(|text| symbols.find_string(text).is_some()),
            keyed_calls: OnceCell::new(),
            marked_views: OnceCell::new(),
            plumbing: Memo::default(),
            segments: Memo::default(),
            containers: Memo::default(),
        }
    }

    pub fn is_own(&self, descriptor: &str) -> bool {
        !self.program.is_app() || self.own.iter().any(|start| descriptor.starts_with(start))
    }

    pub fn descriptor(&self, ty: TypeId) -> &'p str {
        self.program.symbols.descriptor(ty)
    }

    /// The descriptor of a call's result. Empty for any other instruction.
    pub fn result_of(&self, op: Op) -> &'p str {
        call_proto(self.program, op)
            .map_or("", |proto| self.descriptor(self.program.symbols.proto(proto).result))
    }

    pub fn strings_of(&self, method: MethodId) -> impl Iterator<Item = StrId> {
        let instructions =
            self.program.methods[method.index()].code.iter().flat_map(|code| &code.instructions);
        instructions
            .filter_map(|each| if let Op::ConstString { string, .. } = each.op { Some(string) } else { None })
    }

    /// Whether objects of the type connect or show things, and hold no data for the program.
    pub fn is_plumbing(&self, ty: TypeId) -> bool {
        self.plumbing.get(ty, || {
            let descriptor = self.descriptor(ty);
            is_below(
                self.program,
                ty,
                &["Landroid/view/View;", "Landroid/content/Context;", "Landroid/text/Layout;"],
            ) || DISPLAY.iter().any(|start| descriptor.starts_with(start))
                && !descriptor.ends_with("RemoteViews;")
                || descriptor == "Ljava/lang/Class;" && self.program.is_app()
        })
    }

    /// Whether the class has a name as short as a minifier gives.
    pub fn is_renamed(&self, ty: TypeId) -> bool {
        self.descriptor(ty)[1..].trim_end_matches(';').rsplit('/').next().is_some_and(|name| name.len() <= 2)
    }

    pub fn is_foundation(&self, ty: TypeId) -> bool {
        FOUNDATIONS.iter().any(|start| self.descriptor(ty).starts_with(start))
    }

    /// Whether it is the body of a request, which is followed as a whole and not into the client's buffers.
    pub fn is_body(&self, ty: TypeId) -> bool {
        let has_few_fields =
            |class: crate::program::ClassId| self.program.classes[class.index()].fields.len() <= 5;
        self.bodies.iter().any(|&body| self.program.is_subtype(ty, body) == Answer::Yes)
            && self.program.class_of(ty).is_some_and(has_few_fields)
    }

    /// Whether it is a text with lists of styles, as Compose's `AnnotatedString` is.
    pub fn is_styled_text(&self, ty: TypeId) -> bool {
        let program = self.program;
        program.class_of(ty).is_some_and(|class| {
            let has = |wanted: &str| {
                instance_fields(program, class).any(|id| {
                    self.descriptor(program.symbols.field(program.fields[id.index()].reference).ty) == wanted
                })
            };
            program.classes[class.index()]
                .interfaces
                .iter()
                .any(|&ty| self.descriptor(ty) == "Ljava/lang/CharSequence;")
                && has("Ljava/lang/String;")
                && (has("Ljava/util/List;") || has("Ljava/util/ArrayList;"))
        })
    }

    pub fn has_extras(&self, ty: TypeId) -> bool {
        self.is_bundle(ty) || self.descriptor(ty) == "Landroid/content/Intent;"
    }

    pub fn is_bundle(&self, ty: TypeId) -> bool {
        matches!(
            self.descriptor(ty),
            "Landroid/os/Bundle;" | "Landroid/os/BaseBundle;" | "Landroidx/lifecycle/SavedStateHandle;"
        )
    }

    /// Whether it is a class of the library, other than a bundle, whose entries are followed by its models.
    pub fn is_keeper(&self, ty: TypeId) -> bool {
        self.program.class_of(ty).is_none() && !self.is_bundle(ty)
    }

    /// Whether the method is in a worker of WorkManager, whose constructor keeps its parameter's name.
    pub fn is_in_worker(&self, method: MethodId) -> bool {
        let class = &self.program.classes[self.program.methods[method.index()].class.index()];
        let mut types = class.methods.clone().flat_map(|id| parameter_types(self.program, MethodId(id)));
        types.any(|ty| self.descriptor(ty) == "Landroidx/work/WorkerParameters;")
    }

    /// The key under which a setter of an intent keeps its argument: the name of its getter.
    pub fn property(&self, call: &Call) -> Option<StrId> {
        let name =
            call.name.strip_prefix("set").filter(|&name| matches!(name, "Action" | "Type" | "Package"))?;
        let symbols = &self.program.symbols;
        symbols.find_string(&format!("get{name}")).or_else(|| symbols.find_string(call.name))
    }

    /// Whether a call that takes no key gets something other than the entry under `key`.
    pub fn gets_another(&self, call: &Call, key: StrId) -> bool {
        let is_whole =
            self.is_container(call.result) || self.is_bundle(call.result) || call.result == call.class;
        let is_getter = call.name.starts_with("get")
            && call.model.is_some_and(|model| model.framework && model.key.is_none());
        matches!(call.name, "getKey" | "keySet" | "keys")
            || is_getter && !is_whole && self.program.symbols.string(key) != call.name
    }

    /// Whether the program has something that reads all the fields of any object.
    pub fn has_serializer(&self) -> bool {
        self.has_serializer
    }

    /// Whether the class has an array of bytes and two links to its own kind, as Okio's segments have.
    pub fn is_segment(&self, ty: TypeId) -> bool {
        let program = self.program;
        self.segments.get(ty, || {
            let fields =
                || program.class_of(ty).into_iter().flat_map(|class| instance_fields(program, class));
            let types =
                || fields().map(|field| program.symbols.field(program.fields[field.index()].reference).ty);
            types().filter(|&other| other == ty).count() == 2
                && types().any(|other| self.descriptor(other) == "[B")
        })
    }

    /// Whether a call that no exact model describes keeps its arguments in its receiver.
    pub fn is_mutator(&self, call: &Call) -> bool {
        !self.program.is_app()
            || call.result == call.class
            || MUTATORS.iter().any(|start| call.name.starts_with(start))
    }

    pub fn calls(&self, method: MethodId, name: &str) -> bool {
        let (program, symbols) = (self.program, &self.program.symbols);
        let instructions = program.methods[method.index()].code.iter().flat_map(|code| &code.instructions);
        let mut called = instructions.filter_map(|each| callee(program, each.op));
        called.any(|(_, called)| symbols.string(symbols.method(called).name) == name)
    }

    /// Whether a library's method logs only when debugging is turned on, or what nobody asked for.
    pub fn logs_idly(&self, method: MethodId) -> bool {
        let (program, symbols) = (self.program, &self.program.symbols);
        let class = program.classes[program.methods[method.index()].class.index()].ty;
        !self.is_own(self.descriptor(class))
            && (self.calls(method, "isLoggable")
                || self.strings_of(method).any(|text| IDLE_LOGS.contains(&symbols.string(text))))
    }

    /// Whether, in an app, a call passes on nothing of a secret: it displays it, reflects on it, or looks something up by it.
    pub fn drops(&self, call: &Call) -> bool {
        let looks_up = |model: &Model| {
            names_state(&model.reads, "databases")
                || matches!(call.name, "<init>" | "length" | "size") && names_state(&model.reads, "files")
        };
        self.only_shows(call)
            || self.is_connection(call.class) && call.name.starts_with("get")
            || self.is_metadata(call)
            || self.program.is_app()
                && call.model.is_some_and(|model| model.reflection.is_some() || looks_up(model))
    }

    fn is_metadata(&self, call: &Call) -> bool {
        METADATA.contains(&call.name)
            && self.descriptor(call.class).starts_with("Landroid/")
            && !self.is_plumbing(call.class)
    }

    /// Whether the built-in policy has an entry on the call only because nothing is known of its class's ancestors.
    pub fn is_guess(&self, call: &Call, endpoint: &Endpoint) -> bool {
        let is_known = ["Landroid/", "Ljava/", "Lcom/google/", "Ldexcert/"]
            .iter()
            .any(|start| self.descriptor(call.class).starts_with(start));
        endpoint.origin.file == ANDROID && !is_known && self.program.class_of(call.class).is_none()
    }

    /// Whether a call that the policy counts as a source, to be safe, gives too little to be told as a flow: a
    /// secret's metadata, a task that will have it, or what a library's view is handed by the user.
    pub fn is_poor_source(&self, call: &Call, is_own: bool) -> bool {
        let is_task =
            self.program.class_of(call.result).is_some() && !self.is_own(self.descriptor(call.class));
        self.program.is_app()
            && (self.is_metadata(call)
                || is_task
                || !is_own && matches!(call.name, "getClip" | "getClipData" | "openContactPhotoInputStream"))
    }

    fn only_shows(&self, call: &Call) -> bool {
        let keeps = TEXT_OF_A_VIEW.contains(&call.name) || call.name.starts_with("post");
        self.is_plumbing(call.class) && !keeps && !self.binding.is_stateless(call.class)
    }

    /// Whether the result of a call on a secret of type `from` is that secret in some form. In an app a test of
    /// it, a length or a position is not: nearly all code would get one.
    pub fn carries_data(&self, call: &Call, from: TypeId) -> bool {
        let is_number = || {
            !self.program.symbols.is_reference(from) || is_below(self.program, from, &["Ljava/lang/Number;"])
        };
        match self.descriptor(call.result) {
            "V" => false,
            _ if !self.program.is_app() => true,
            "Z" => false,
            "I" | "B"
                if matches!(
                    call.name,
                    "charCount" | "getType" | "getDirectionality" | "compare" | "compareTo"
                ) =>
            {
                false
            }
            "I" | "S" => {
                is_number()
                    || READS_A_NUMBER.contains(&call.name)
                    || call.name == "hashCode" && self.descriptor(call.class) == "Ljava/lang/String;"
                    || call.name == "read" && call.count() == 1
            }
            _ => {
                !self.is_plumbing(call.result)
                    && !self.is_connection(call.result)
                    && !self.binding.is_stateless(call.result)
            }
        }
    }

    fn is_connection(&self, ty: TypeId) -> bool {
        self.descriptor(ty).starts_with("Ljava")
            && is_below(self.program, ty, &["Ljava/net/Socket;", "Ljava/net/URLConnection;"])
    }

    /// Whether, in an app, the operand is a number that only says where or how much to read or write.
    pub fn is_position(&self, call: &Call, operand: usize) -> bool {
        let has_array = call.parameters.iter().any(|&ty| self.program.element_type(ty).is_some());
        self.program.is_app()
            && matches!(self.descriptor(call.operand_type(operand)), "I" | "J")
            && (has_array
                || matches!(
                    call.name,
                    "substring" | "subSequence" | "skip" | "seek" | "allocate" | "setLength"
                ))
    }

    pub fn is_stream(&self, ty: TypeId) -> bool {
        is_below(self.program, ty, &["Ljava/io/OutputStream;", "Ljava/io/Writer;"])
            || self.descriptor(ty) == "Ljava/lang/Appendable;"
    }

    pub fn is_container(&self, ty: TypeId) -> bool {
        let containers =
            ["Ljava/lang/Iterable;", "Ljava/util/Map;", "Ljava/util/Iterator;", "Ljava/util/Map$Entry;"];
        self.containers.get(ty, || is_below(self.program, ty, &containers))
    }

    /// Whether a call on this type of the library is nearly always on one of the library's own objects.
    pub fn is_value_type(&self, ty: TypeId) -> bool {
        self.program.class_of(ty).is_none()
            && (self.is_container(ty) || self.descriptor(ty).starts_with("Ljava/lang/"))
            && self.descriptor(ty) != "Ljava/lang/Runnable;"
    }

    /// Whether the call is of a collection's method, which has its model whoever wrote the collection.
    pub fn is_collection(&self, call: &Call) -> bool {
        let model = || call.method.and_then(|method| self.binding.model(call.class, method));
        call.is_dispatched
            && self.program.is_app()
            && self.is_container(call.class)
            && model().is_some_and(|model| model.decides)
    }

    pub fn is_sent_whole(&self, ty: TypeId) -> bool {
        !self.program.is_app()
            || is_below(self.program, ty, &["Ljava/io/Serializable;", "Landroid/os/Parcelable;"])
    }

    /// The calls of the library that pick an entry of its hidden state.
    pub fn keyed_calls(&self, frames: &Frames) -> &[(Site, &'p Model)] {
        self.keyed_calls.get_or_init(|| {
            let (symbols, mut calls) = (&self.program.symbols, Vec::new());
            for method in symbols.method_refs().filter(|method| !frames.graph.calls.of(method.0).is_empty()) {
                let class = symbols.method(method).class;
                let is_framework = match self.program.class_of(class) {
                    Some(own) => self.program.library_superclass(own) != frames.types.object,
                    None => !self.descriptor(class).starts_with("Ljava/"),
                };
                let model = is_framework.then(|| self.binding.model(class, method)).flatten();
                if let Some(model) = model.filter(|model| model.keyed.is_some() || model.per_key.is_some()) {
                    calls.extend(frames.graph.calls.of(method.0).iter().map(|&site| (site, model)));
                }
            }
            calls.sort_by_key(|&(site, _)| site);
            calls
        })
    }

    /// Whether the launcher gives the mark to the view with this id.
    pub fn is_marked_view(&self, id: i32, mark: &str) -> bool {
        let (program, symbols) = (self.program, &self.program.symbols);
        let marked = self.marked_views.get_or_init(|| {
            let methods = program
                .launcher()
                .into_iter()
                .flat_map(|class| program.classes[class.index()].methods.clone());
            let mut marked = Vec::new();
            for code in methods.filter_map(|method| program.methods[method as usize].code.as_ref()) {
                let mut id = None;
                for op in code.instructions.iter().map(|instruction| instruction.op) {
                    if let Op::Const { value, .. } = op {
                        id = Some(value as i32).filter(|&id| id != 0 && id != -1);
                    }
                    let model = callee(program, op)
                        .and_then(|(_, method)| self.binding.model(symbols.method(method).class, method));
                    let marks =
                        model.iter().flat_map(|model| &model.marks).filter(|marking| !marking.removes);
                    marked.extend(marks.filter_map(|marking| Some((id?, marking.name.as_str()))));
                }
            }
            marked
        });
        marked.contains(&(id, mark))
    }
}
