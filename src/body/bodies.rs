//! Each method's [`Body`], made when it is first needed.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::Body;
use crate::policy::Binding;
use crate::program::{Code, MethodId, Program};

/// How many bodies a thread takes on at once.
const CHUNK: usize = 256;

pub struct Bodies<'p> {
    pub program: &'p Program,
    bodies: Vec<OnceLock<Arc<Body>>>,
    /// Stands for the body of a procedure until its instructions are read.
    pub unread: Arc<Body>,
}

impl<'p> Bodies<'p> {
    pub fn new(program: &'p Program) -> Self {
        let bodies = program.methods.iter().map(|_| OnceLock::new()).collect();
        Bodies { program, bodies, unread: Arc::default() }
    }

    /// Runs `user`, while any other threads make the bodies of `methods` ahead of it. They also find the
    /// overrides in the classes of those and, once there is a `binding`, the models that they call.
    pub fn ahead_of<T: Send>(
        &self,
        methods: &[MethodId],
        binding: &OnceLock<Binding>,
        user: impl FnOnce() -> T + Send,
    ) -> T {
        let each = |task: &(dyn Fn(MethodId) + Sync)| {
            methods.chunks(CHUNK).par_bridge().for_each(|chunk| chunk.iter().copied().for_each(task));
        };
        let is_done = AtomicBool::new(false);
        let prepare = || {
            if !is_done.load(Ordering::Relaxed) {
                each(&|method| _ = self.program.overrides(self.program.methods[method.index()].class));
                each(&|method| {
                    self.get(method);
                    binding.get().into_iter().for_each(|binding| binding.look_ahead(self.code(method)));
                });
            }
        };
        let user = || (user(), is_done.store(true, Ordering::Relaxed)).0;
        if methods.len() > CHUNK { rayon::join(user, prepare).0 } else { user() }
    }

    /// Does for a method what another thread would otherwise do when it comes to it.
    pub fn prepare(&self, method: MethodId, binding: &Binding) {
        let definition = &self.program.methods[method.index()];
        if let Some(code) = &definition.code {
            self.program.overrides(definition.class);
            self.get(method);
            binding.look_ahead(code);
        }
    }

    /// The code of a method that has some.
    pub fn code(&self, method: MethodId) -> &'p Code {
        self.program.methods[method.index()].code.as_ref().expect("only methods with code become procedures")
    }

    /// How many instructions the methods have together.
    pub fn size(&self, methods: &[MethodId]) -> usize {
        methods.iter().map(|&method| self.code(method).instructions.len()).sum()
    }

    pub fn get(&self, method: MethodId) -> &Arc<Body> {
        self.bodies[method.index()]
            .get_or_init(|| Arc::new(Body::new(self.program, method, self.code(method), &[])))
    }
}
