//! The program as its users run it. One binary holds every topic, since each costs a link.

mod backtest;
mod compare;
mod conformance;
mod errors;
mod evaluators;
mod forecasts;
mod language;
mod library;
mod limits;
mod models;
mod portfolio;
mod random_models;
mod recommended;
mod reference;
mod report;
mod runs;
mod score;
mod screening;
mod semantics;
mod simulate;
mod starting;
mod support;
mod verdict;
