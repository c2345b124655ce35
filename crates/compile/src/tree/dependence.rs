//! What depends on what.

use std::collections::HashSet;

use super::{
    Column, Distribution, DistributionKind, ExprId, ExprKind, Item, Model, Parameter, ParameterId,
};

impl Model {
    /// The expressions that one is made from directly, in the order that they are lowered.
    pub fn operands(&self, kind: &ExprKind) -> Vec<ExprId> {
        use ExprKind::*;
        match *kind {
            Number(_) | Missing | Column(_) | Time(_) | Parameter(_) | Member { .. } => Vec::new(),
            Recursion { of, .. } => self.recursions[of].bodies.clone(),
            State { of, .. } => self.chains[of].operands(),
            Reference { target: x, .. }
            | Broadcast { value: x, .. }
            | Map(_, x)
            | IsMissing(x)
            | Reduce { x, .. }
            | Standardize(x)
            | Cumsum(x) => vec![x],
            Binary(_, a, b)
            | Regression { y: a, x: b, .. }
            | Lag { x: a, steps: b }
            | MovingAverage { x: a, window: b } => vec![a, b],
            Fold(_, ref all) | FromMoments { given: ref all, .. } => all.clone(),
            If { condition, yes, no } => vec![condition, yes, no],
            Recurrence { input, coefficient, first } => {
                first.into_iter().chain([input, coefficient]).collect()
            }
            Vector(ref vector) => self.vector_operands(vector),
            Distances(_, space) => self.expressions(Item::Space(space)),
            Semivariances(_, variogram) | FittedVariogram { variogram, .. } => {
                self.expressions(Item::Variogram(variogram))
            }
        }
    }

    pub fn expressions(&self, item: Item) -> Vec<ExprId> {
        match item {
            Item::Numbers(id) => vec![id],
            Item::Basis(id) => self[id].expressions(),
            Item::Neighbours(_) => Vec::new(),
            Item::Space(id) => self[id].coordinates.clone(),
            Item::Variogram(id) => [&self[self[id].space].coordinates[..], &[self[id].x]].concat(),
        }
    }

    pub fn arguments(&self, distribution: &Distribution) -> Vec<ExprId> {
        match &distribution.kind {
            DistributionKind::Independent(dist) => dist.arguments().into_iter().copied().collect(),
            DistributionKind::Joint(joint) => self.joint_arguments(joint),
            DistributionKind::Gp(gp) => {
                let own = [gp.sill, gp.range].into_iter().chain(gp.nugget).chain([gp.mean]);
                self[gp.space].coordinates.iter().copied().chain(own).collect()
            }
        }
    }

    /// Every expression that `next` leads to from `open`.
    fn reach(
        &self,
        mut open: Vec<ExprId>,
        next: impl Fn(&ExprKind) -> Vec<ExprId>,
    ) -> impl Iterator<Item = &ExprKind> {
        let mut seen = HashSet::new();
        std::iter::from_fn(move || {
            let kind = &self[std::iter::from_fn(|| open.pop()).find(|id| seen.insert(*id))?].kind;
            open.extend(next(kind));
            Some(kind)
        })
    }

    /// Whether the word `missing` stands in an expression, or in a definition that it uses.
    pub fn says_missing(&self, id: ExprId) -> bool {
        let mut reached = self.reach(vec![id], |kind| self.operands(kind));
        reached.any(|kind| matches!(kind, ExprKind::Missing))
    }

    /// Whether a distribution uses a parameter, through definitions but not through priors.
    pub fn uses(&self, distribution: &Distribution, parameter: ParameterId) -> bool {
        self.depends_on(self.arguments(distribution), parameter)
    }

    pub fn depends_on(&self, exprs: Vec<ExprId>, parameter: ParameterId) -> bool {
        self.reach(exprs, |kind| self.operands(kind))
            .any(|kind| matches!(kind, ExprKind::Parameter(at) if *at == parameter))
    }

    /// Whether it reads a column, or earlier values that the first time lacks.
    pub fn may_have_gaps(&self, id: ExprId) -> bool {
        self.reach(vec![id], |kind| self.operands(kind)).any(|kind| {
            matches!(
                kind,
                ExprKind::Column(_) | ExprKind::Lag { .. } | ExprKind::MovingAverage { .. }
            )
        })
    }

    /// The first expression of some kind that these are made from.
    pub fn find(&self, roots: Vec<ExprId>, test: impl Fn(&ExprKind) -> bool) -> Option<&ExprKind> {
        self.reach(roots, |kind| self.operands(kind)).find(|kind| test(kind))
    }

    /// False only if an expression is sure to have a value wherever its columns do.
    pub fn may_leave_rows_out(&self, id: ExprId) -> bool {
        use ExprKind::*;
        !self.reach(vec![id], |kind| self.operands(kind)).all(|kind| {
            matches!(
                kind,
                Number(_)
                    | Column(_)
                    | Time(_)
                    | Parameter(_)
                    | Reference { .. }
                    | Map(..)
                    | Binary(..)
            )
        })
    }

    /// Whether a parameter's prior involves no other parameter.
    pub fn has_fixed_prior(&self, at: ParameterId) -> bool {
        let parameter = &self.parameters[at];
        parameter.ordered.is_none()
            && self.arguments(&parameter.prior).into_iter().all(|id| self[id].is_data)
    }

    /// Whether an expression transforms a column row by row.
    pub fn transforms(&self, id: ExprId, column: &Column) -> bool {
        use ExprKind::*;
        let row_by_row = |kind: &ExprKind| match kind {
            Reference { .. }
            | Broadcast { .. }
            | Map(..)
            | Binary(..)
            | Fold(..)
            | If { .. }
            | Standardize(_)
            | FromMoments { .. } => self.operands(kind),
            Number(_)
            | Missing
            | Column(_)
            | Time(_)
            | Parameter(_)
            | IsMissing(_)
            | Reduce { .. }
            | Distances(..)
            | Semivariances(..)
            | Regression { .. }
            | Lag { .. }
            | MovingAverage { .. }
            | Cumsum(_)
            | Vector(_)
            | Recurrence { .. }
            | Member { .. }
            | Recursion { .. }
            | State { .. }
            | FittedVariogram { .. } => Vec::new(),
        };
        self.reach(vec![id], row_by_row).any(|kind| matches!(kind, Column(own) if own == column))
    }

    /// The parameters that no likelihood depends on, even through priors, and that nothing
    /// reported or forecast uses either.
    pub fn unused_parameters(&self) -> Vec<&Parameter> {
        let reported = self.definitions.iter().filter(|one| one.reported);
        let mut roots: Vec<_> = reported.flat_map(|one| self.expressions(one.value)).collect();
        roots.extend(self.likelihoods.iter().flat_map(|one| self.arguments(&one.distribution)));
        roots.extend(self.forecast.iter().filter_map(|forecast| forecast.quantity));
        let through_priors = |kind: &ExprKind| match kind {
            ExprKind::Parameter(at) => self.arguments(&self.parameters[*at].prior),
            other => self.operands(other),
        };
        let mut is_used = vec![false; self.parameters.len()];
        for kind in self.reach(roots, through_priors) {
            if let ExprKind::Parameter(at) = kind {
                is_used[*at] = true;
            }
        }
        self.parameters.iter().zip(is_used).filter(|pair| !pair.1).map(|pair| pair.0).collect()
    }

    /// Whether a likelihood's distribution for a row may rest much on that row's own outcome: by a
    /// statistic of its group, or directly. One statistic of all rows moves too little to matter.
    pub fn sees_own_outcome(&self, statement: usize) -> bool {
        use ExprKind::*;
        let likelihood = &self.likelihoods[statement];
        // With each expression, whether the outcome counts there.
        let mut open = vec![(likelihood.target, false)];
        open.extend(self.arguments(&likelihood.distribution).into_iter().map(|id| (id, true)));
        let mut seen = HashSet::new();
        while let Some((id, counts)) = open.pop() {
            let counts_within = match &self[id].kind {
                Column(column) if counts && column.name == likelihood.outcome.name => return true,
                Reduce { by, .. } | Regression { by, .. } => by.is_some(),
                Lag { .. }
                | MovingAverage { .. }
                | Distances(..)
                | Semivariances(..)
                | State { .. }
                | FittedVariogram { .. } => false,
                Number(_)
                | Missing
                | Column(_)
                | Time(_)
                | Parameter(_)
                | Reference { .. }
                | Broadcast { .. }
                | Map(..)
                | Binary(..)
                | Fold(..)
                | If { .. }
                | IsMissing(_)
                | FromMoments { .. }
                | Standardize(_)
                | Cumsum(_)
                | Vector(_)
                | Member { .. }
                | Recursion { .. }
                | Recurrence { .. } => counts,
            };
            let operands = self.operands(&self[id].kind).into_iter();
            open.extend(operands.map(|id| (id, counts_within)).filter(|one| seen.insert(*one)));
        }
        false
    }
}
