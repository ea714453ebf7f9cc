//! Calls that are followed by what the library is [known](super::known) to do, and not through its code: requests,
//! serializers and field updaters.

use super::library::Call;
use super::search::{At, Search};
use super::shapes::{Kind, Part, ShapeId};
use super::{Action, End, Site};
use crate::program::FieldId;
use crate::program::types::instance_fields;

/// Serializers that read objects by reflection, where their names were kept.
pub const SERIALIZERS: [&str; 4] = ["toJson", "toJSONString", "writeValueAsString", "encodeToString"];

impl<'p> Search<'p, '_> {
    /// Follows a call that is known by its structure, and says whether it was one.
    pub fn is_known_call(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        self.is_service_call(call, index, shape)
            || self.serializes(call, index, shape)
            || self.updates_field(call, index, shape)
            || self.binds(call, index, shape)
    }

    fn request(&mut self, at: At, client: &'static str) {
        if let Some(sink) = self.frames.known.socket {
            self.arrive(at.doing(Action::Requested(client)), End { level: sink.level, origin: &sink.origin });
        }
    }

    /// Whether a secret is stored in an HTTP client's request. It is not followed through the client's buffers.
    pub fn becomes_request(&mut self, at: At, owner: Kind, shape: ShapeId) -> bool {
        let frames = self.frames;
        let is_request = |site: Site| {
            frames.type_of(frames.class_of(site.method)) == owner.ty
                && frames.frames_at(site).iter().any(|frame| frame.tag.is_none() || frame.tag == owner.tag)
        };
        let request = frames.known.requests.iter().find(|&&(site, _)| is_request(site));
        let Some(&(_, client)) = request.filter(|_| self.shapes.query(shape).is_none()) else { return false };
        self.request(at, client);
        true
    }

    /// Retrofit: an interface that no class implements, whose class object is used, in an app with proxies and OkHttp.
    /// Other libraries have such interfaces too, so one with a library's name counts only if Retrofit is seen to be there.
    fn is_service_call(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        let (frames, class) = (self.frames, call.class);
        let is_service = frames.known.has_proxies
            && !frames.known.requests.is_empty()
            && call.is_dispatched
            && frames.program.class_of(class).is_some()
            && (frames.known.has_retrofit || frames.is_own(class) || frames.known.is_renamed(class))
            && frames.program.may_be_interface(class)
            && frames.graph.mentioned[class.index()]
            && frames.graph.instances(class).is_empty();
        // The last parameter of a suspending function is its continuation, an interface.
        let ty = call.operand_type(index);
        let is_continuation = frames.program.class_of(ty).is_some() && frames.program.may_be_interface(ty);
        if is_service && index > 0 && !is_continuation && self.shapes.is_data(shape) {
            self.request(call.at, "Retrofit");
        }
        is_service
    }

    /// A serializer such as Gson reads each field of what it is given, into its result or its writer.
    fn serializes(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        let (frames, program) = (self.frames, self.frames.program);
        let is_named = SERIALIZERS.contains(&call.name)
            && call.result == frames.types.string
            && call.operand_type(index) == frames.types.object
            && !frames.is_own(call.class);
        if !is_named && (frames.known.gson != Some(call.class) || !call.has_receiver || call.name == "<init>")
        {
            return false;
        }
        let (at, text) = (call.at.doing(Action::Serialized), self.secret(frames.types.string));
        let is_given = call.operand_type(index) == frames.types.object || call.result == frames.types.string;
        if !is_given || !self.shapes.is_data(shape) {
            return true;
        }
        if call.result == frames.types.string {
            self.give(at, text);
        }
        for operand in 1..call.count() {
            let ty = call.operand_type(operand);
            let field_type =
                |field: FieldId| program.symbols.field(program.fields[field.index()].reference).ty;
            let mut fields =
                program.class_of(ty).into_iter().flat_map(|class| instance_fields(program, class));
            if let Some(field) = fields.find(|&field| frames.known.is_stream(field_type(field))) {
                let written = self.shapes.wrap(Kind::of(field_type(field)), Part::Content(None), text, false);
                written
                    .into_iter()
                    .for_each(|written| self.fill(at, operand, Part::Field(field), written, true));
            } else if frames.known.is_stream(ty) {
                self.fill(at, operand, Part::Content(None), text, false);
            }
        }
        true
    }

    /// The field that the receiver of a call, an `AtomicReferenceFieldUpdater`, was made for.
    fn updated_field(&self, call: &Call) -> Option<FieldId> {
        let (frames, program) = (self.frames, self.frames.program);
        if !call.has_receiver
            || !frames.known.descriptor(call.class).ends_with("/AtomicReferenceFieldUpdater;")
        {
            return None;
        }
        let view = self.view(call.at.context);
        let origins = frames.origins(&view, view.operand(call.at.point(), 0), true);
        let &[name] = &origins.texts[..] else { return None };
        let mut fields =
            program.classes[program.class_of(*origins.classes.first()?)?.index()].fields.clone().map(FieldId);
        fields.find(|field| program.symbols.field(program.fields[field.index()].reference).name == name)
    }

    fn updates_field(&mut self, call: &Call<'p>, index: usize, shape: ShapeId) -> bool {
        let Some(field) = self.updated_field(call) else { return false };
        let (part, last) = (Part::Field(field), call.count() - 1);
        if index == 1 {
            if call.name.starts_with("get") {
                self.load(call.at, shape, part, call.result);
            }
            if last > 1 {
                self.seek(call.at, shape, part, last);
            }
        } else if index == last {
            self.fill(call.at.doing(Action::Stored(field)), 1, part, shape, false);
        }
        true
    }

    /// Whether the call loaded the object through a field updater, which is then followed.
    pub fn is_updated_field(&mut self, call: &Call<'p>, shape: ShapeId) -> bool {
        let field = self.updated_field(call);
        field.into_iter().for_each(|field| self.fill(call.at, 1, Part::Field(field), shape, true));
        field.is_some()
    }
}
