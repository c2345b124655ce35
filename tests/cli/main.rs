//! The program as its users run it. One binary holds every topic, since each costs a link.

mod conformance;
mod forecasts;
mod library;
mod models;
mod reference;
mod simulate;
mod starting;
mod support;
