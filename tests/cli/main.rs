//! The program as its users run it. One binary holds every topic, since each costs a link.

mod conformance;
mod reference;
mod support;
