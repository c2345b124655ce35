//! The program as its users run it. One binary holds every topic, since each costs a link.

mod backtest;
mod compare;
mod conformance;
mod errors;
mod evaluators;
mod file_systems;
mod forecasts;
mod language;
mod library;
mod limits;
mod models;
mod portfolio;
mod random_models;
mod recommended;
mod reference;
mod release_1;
mod report;
mod runs;
mod score;
mod screening;
mod semantics;
mod simulate;
mod slurm;
mod starting;
mod support;
mod verdict;
