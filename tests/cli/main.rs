//! The program as its users run it. One binary holds every topic, since each costs a link.

mod backtest;
mod compare;
mod conformance;
mod evaluators;
mod forecasts;
mod library;
mod models;
mod portfolio;
mod random_models;
mod reference;
mod report;
mod score;
mod simulate;
mod starting;
mod support;
