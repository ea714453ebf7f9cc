//! The typing rules, each with programs that it rejects and programs that it accepts.

mod arrays;
mod calls;
mod control;
mod exceptions;
mod fields;
mod initializers;
mod library;
mod ordering;
mod registers;
mod signatures;
