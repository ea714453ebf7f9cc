//! Each method's [`Body`], made when it is first needed.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::body::Body;
use crate::program::{Code, MethodId, Program};

pub struct Bodies<'p> {
    pub program: &'p Program,
    bodies: Vec<OnceLock<Arc<Body>>>,
}

impl<'p> Bodies<'p> {
    /// Makes the bodies of `entries` at once, in parallel.
    pub fn new(program: &'p Program, entries: &[MethodId]) -> Self {
        let bodies = Bodies { program, bodies: program.methods.iter().map(|_| OnceLock::new()).collect() };
        entries.par_iter().with_min_len(256).for_each(|&method| {
            bodies.get(method);
        });
        bodies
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
