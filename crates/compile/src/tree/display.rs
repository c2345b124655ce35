//! The tree as text, with every argument named and every default filled in.

use super::{Dims, Distribution, DistributionKind, ExprId, ExprKind, Item, Map, Model, Operator};

/// A variant's name as a model would write it: `InvGamma` is `inv_gamma`.
pub(super) fn word(variant: impl std::fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{variant:?}").chars() {
        text.extend((letter.is_uppercase() && !text.is_empty()).then_some('_'));
        text.extend(letter.to_lowercase());
    }
    text
}

fn sign(operator: Operator) -> &'static str {
    match operator {
        Operator::Or => "or",
        Operator::And => "and",
        Operator::Less => "<",
        Operator::LessOrEqual => "<=",
        Operator::Greater => ">",
        Operator::GreaterOrEqual => ">=",
        Operator::Equal => "==",
        Operator::NotEqual => "!=",
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Power => "^",
    }
}

impl Model {
    pub fn show_dims(&self, dims: &Dims) -> String {
        let names: Vec<&str> = dims.iter().map(|&at| &*self.dimensions[at].name.text).collect();
        format!("[{}]", names.join(", "))
    }

    pub fn show(&self, id: ExprId) -> String {
        use ExprKind as Kind;
        let show = |id: &ExprId| self.show(*id);
        let by = |by: &Option<Dims>| {
            by.as_ref().map(|by| format!(", by = {}", self.show_dims(by))).unwrap_or_default()
        };
        match &self[id].kind {
            Kind::Number(value) => value.to_string(),
            Kind::Missing => "missing".into(),
            Kind::Column(column) => column.name.clone(),
            Kind::Time(at) => self.dimensions[*at].name.text.clone(),
            Kind::Parameter(at) => self.parameters[*at].name.text.clone(),
            Kind::Reference { name, .. } => name.clone(),
            Kind::Broadcast { value, dims, .. } => {
                format!("broadcast({}, to = {})", show(value), self.show_dims(dims))
            }
            Kind::Map(map, x) => {
                let name = if let Map::Primitive(op) = map { word(op) } else { word(map) };
                format!("{name}({})", show(x))
            }
            Kind::Binary(operator, a, b) => {
                format!("({} {} {})", show(a), sign(*operator), show(b))
            }
            Kind::Fold(fold, all) => format!("{}({})", word(fold), self.show_all(all)),
            Kind::If { condition, yes, no } => {
                format!("if({}, yes = {}, no = {})", show(condition), show(yes), show(no))
            }
            Kind::IsMissing(x) => format!("is_missing({})", show(x)),
            Kind::FromMoments { given, .. } => format!("from_moments({})", self.show_all(given)),
            Kind::Reduce { statistic, x, by: dims } => {
                format!("{}({}{})", word(statistic), show(x), by(dims))
            }
            Kind::Distances(statistic, space) => {
                format!("{}({})", word(statistic), self.name_of(Item::Space(*space)))
            }
            Kind::Semivariances(statistic, variogram) => {
                format!("{}({})", word(statistic), self.name_of(Item::Variogram(*variogram)))
            }
            Kind::Standardize(x) => format!("standardize({})", show(x)),
            Kind::Regression { coefficient, y, x, by: dims } => {
                format!("{}(y = {}, x = {}{})", word(coefficient), show(y), show(x), by(dims))
            }
            Kind::Lag { x, steps } => format!("lag({}, steps = {})", show(x), show(steps)),
            Kind::MovingAverage { x, window } => {
                format!("moving_average({}, window = {})", show(x), show(window))
            }
            Kind::Vector(vector) => self.show_vector(vector),
            Kind::Cumsum(x) => format!("cumsum({})", show(x)),
            Kind::Recurrence { input, coefficient, first } => {
                let first = first.map(|x| format!(", first = {}", show(&x))).unwrap_or_default();
                format!("recurrence({}, coefficient = {}{first})", show(input), show(coefficient))
            }
            Kind::Member { member, .. } => format!("member({})", member + 1),
            Kind::Recursion { of, member } => format!(
                "recursion({}, member = {})",
                self.show_all(&self.recursions[*of].bodies),
                member + 1
            ),
            Kind::State { of, state, given } => format!(
                "state_probability({}, {}, given = {})",
                self.chains[*of].outcome.name,
                state + 1,
                word(given)
            ),
            Kind::FittedVariogram { estimate, variogram, kernel } => {
                let variogram = self.name_of(Item::Variogram(*variogram));
                format!("fitted_{}({variogram}, kernel = {})", word(estimate), word(kernel))
            }
        }
    }

    pub(super) fn show_all(&self, all: &[ExprId]) -> String {
        all.iter().map(|id| self.show(*id)).collect::<Vec<_>>().join(", ")
    }

    pub fn show_item(&self, item: Item) -> String {
        match item {
            Item::Numbers(id) => self.show(id),
            Item::Basis(id) => self.show_basis(id),
            Item::Neighbours(id) => {
                format!("neighbours({})", self.dimensions[self[id].dim].name.text)
            }
            Item::Space(id) => {
                format!("{}({})", word(self[id].metric), self.show_all(&self[id].coordinates))
            }
            Item::Variogram(id) => {
                let space = self.name_of(Item::Space(self[id].space));
                format!("variogram({}, space = {space})", self.show(self[id].x))
            }
        }
    }

    /// The item itself, if no definition names it.
    fn name_of(&self, item: Item) -> String {
        let definition = self.definitions.iter().find(|one| one.value == item);
        definition.map_or_else(|| self.show_item(item), |one| one.name.text.clone())
    }

    pub fn show_distribution(&self, distribution: &Distribution) -> String {
        let gp = match &distribution.kind {
            DistributionKind::Independent(dist) => {
                return dist.map(&mut |id| self.show(*id)).to_string();
            }
            DistributionKind::Joint(joint) => {
                return format!(
                    "{}({})",
                    joint.name(),
                    self.show_all(&self.arguments(distribution))
                );
            }
            DistributionKind::Gp(gp) => gp,
        };
        let [mean, sill, range] = [gp.mean, gp.sill, gp.range].map(|id| self.show(id));
        let (space, kernel) = (self.name_of(Item::Space(gp.space)), word(gp.kernel));
        let nugget =
            gp.nugget.map(|id| format!(", nugget = {}", self.show(id))).unwrap_or_default();
        format!(
            "gp(mean = {mean}, space = {space}, sill = {sill}, range = {range}, kernel = {kernel}{nugget})"
        )
    }
}
