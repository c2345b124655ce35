//! The commands. Nothing else prints.

mod output;
