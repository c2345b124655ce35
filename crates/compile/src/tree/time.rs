//! The parts of the tree that are worked out one time after another.

use std::collections::HashSet;

use super::{Column, Dims, ExprId, ExprKind, Likelihood, Model};
use phcdsl_diagnostic::Span;
use phcdsl_dist::Dist;

/// Definitions that depend on each other, and so on themselves, through `lag`.
pub struct Recursion {
    /// Each member's definition.
    pub bodies: Vec<ExprId>,
    /// The expressions in those that depend on a member.
    pub dependent: HashSet<ExprId>,
}

/// A hidden Markov model of an outcome.
pub struct HiddenMarkov {
    pub outcome: Column,
    pub target: ExprId,
    /// The target's distribution in each state.
    pub states: Vec<Dist<ExprId>>,
    /// For each state, the weights of moving from it to each.
    pub transition: Vec<Vec<ExprId>>,
    /// The weights of the first state; `None` for the stationary distribution.
    pub first: Option<Vec<ExprId>>,
    /// The dimensions of the state, if rows share one.
    pub by: Option<Dims>,
    pub span: Span,
}

/// The outcomes that the chance of a state is conditional on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    /// For each row: those of earlier times, and any others that share its state.
    Others,
    All,
}

impl HiddenMarkov {
    pub fn weights(&self) -> impl Iterator<Item = ExprId> {
        self.transition.iter().chain(&self.first).flatten().copied()
    }

    pub fn operands(&self) -> Vec<ExprId> {
        let arguments = self.states.iter().flat_map(Dist::arguments).copied();
        arguments.chain(self.weights()).chain([self.target]).collect()
    }
}

impl Model {
    /// The place in [`Model::chains`] of a likelihood that is a hidden Markov model.
    pub fn chain_of(&self, likelihood: &Likelihood) -> Option<usize> {
        match self[*self.arguments(&likelihood.distribution).first()?].kind {
            ExprKind::State { of, given: Given::Others, .. } => Some(of),
            _ => None,
        }
    }
}
