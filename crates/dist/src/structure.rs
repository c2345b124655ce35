//! What can be said of a distribution whatever its arguments are: numbers, nodes or expressions.

use std::fmt;

use crate::{Arguments, Custom, CustomFamily, Dist, Family};

impl<T: Default> Dist<T> {
    /// Panics unless there is one argument for each of the family's.
    pub fn of(family: Family, arguments: impl IntoIterator<Item = T>) -> Dist<T> {
        let arguments: Arguments<T> = arguments.into_iter().collect();
        assert_eq!(arguments.len(), family.arguments().len(), "arguments of {}", family.name());
        Dist::Family(family, arguments)
    }

    /// What a model calls it.
    pub fn name(&self) -> &str {
        match self {
            Dist::Family(family, _) => family.name(),
            Dist::Truncated { base, .. } if base.has_flat() => base.name(),
            Dist::Truncated { .. } => "truncated",
            Dist::Mixture(_) => "mixture",
            Dist::Custom(custom) => &custom.family.name,
        }
    }

    /// Whether any part of it is discrete.
    pub fn has_atoms(&self) -> bool {
        self.has_part(&|part| part.is_discrete())
    }

    /// Whether all of it is discrete. A hurdle before a continuous distribution is not.
    pub fn is_discrete(&self) -> bool {
        match self {
            Dist::Family(family, _) => family.is_discrete(),
            Dist::Custom(custom) => custom.family.is_discrete,
            Dist::Truncated { .. } | Dist::Mixture(_) => {
                !self.has_part(&|part| !part.is_discrete())
            }
        }
    }

    /// Whether any part of it is not normalised.
    pub fn has_flat(&self) -> bool {
        self.has_part(&|part| matches!(part, Dist::Family(Family::Flat, _)))
            || self.find_custom(|family| !family.is_proper).is_some()
    }

    /// The first of the model's own distributions in it that passes a test.
    pub fn find_custom(&self, test: fn(&CustomFamily) -> bool) -> Option<&CustomFamily> {
        match self {
            Dist::Family(..) => None,
            Dist::Custom(custom) => Some(&*custom.family).filter(|family| test(family)),
            Dist::Truncated { base, .. } => base.find_custom(test),
            Dist::Mixture(parts) => parts.iter().find_map(|(_, part)| part.find_custom(test)),
        }
    }

    /// The parts are those that are neither truncated nor mixed.
    fn has_part(&self, test: &impl Fn(&Dist<T>) -> bool) -> bool {
        match self {
            Dist::Family(..) | Dist::Custom(_) => test(self),
            Dist::Truncated { base, .. } => base.has_part(test),
            Dist::Mixture(parts) => parts.iter().any(|(_, part)| part.has_part(test)),
        }
    }

    /// With bounds and weights, in the order that [`Dist::map`] visits them.
    pub fn arguments(&self) -> Vec<&T> {
        match self {
            Dist::Family(_, arguments) => arguments.iter().collect(),
            Dist::Custom(custom) => {
                custom.arguments.iter().chain(&custom.lower).chain(&custom.upper).collect()
            }
            Dist::Truncated { base, lower, upper } => {
                base.arguments().into_iter().chain(lower).chain(upper).collect()
            }
            Dist::Mixture(parts) => parts
                .iter()
                .flat_map(|(weight, part)| [vec![weight], part.arguments()].concat())
                .collect(),
        }
    }

    /// For a plain family that has them.
    pub fn location_scale(&self) -> Option<(&T, &T)> {
        let Dist::Family(family, arguments) = self else { return None };
        family.location_scale().map(|(location, scale)| (&arguments[location], &arguments[scale]))
    }

    /// Unchanged if it has none.
    pub fn with_location_scale(&self, location: T, scale: T) -> Dist<T>
    where
        T: Clone,
    {
        let mut dist = self.clone();
        if let Dist::Family(family, arguments) = &mut dist
            && let Some(places) = family.location_scale()
        {
            (arguments[places.0], arguments[places.1]) = (location, scale);
        }
        dist
    }

    #[inline]
    pub fn map<U: Default>(&self, f: &mut impl FnMut(&T) -> U) -> Dist<U> {
        match self {
            Dist::Family(family, arguments) => {
                let all =
                    std::array::from_fn(|at| arguments.get(at).map(&mut *f).unwrap_or_default());
                Dist::Family(*family, Arguments::from_array_len(all, arguments.len()))
            }
            Dist::Custom(custom) => Dist::Custom(Box::new(Custom {
                family: custom.family.clone(),
                arguments: custom.arguments.iter().map(&mut *f).collect(),
                lower: custom.lower.as_ref().map(&mut *f),
                upper: custom.upper.as_ref().map(f),
            })),
            Dist::Truncated { base, lower, upper } => Dist::Truncated {
                base: Box::new(base.map(f)),
                lower: lower.as_ref().map(&mut *f),
                upper: upper.as_ref().map(f),
            },
            Dist::Mixture(parts) => {
                Dist::Mixture(parts.iter().map(|(weight, part)| (f(weight), part.map(f))).collect())
            }
        }
    }

    pub fn try_map<U: Default, E>(
        &self,
        f: &mut impl FnMut(&T) -> Result<U, E>,
    ) -> Result<Dist<U>, E> {
        let mut mapped =
            self.arguments().into_iter().map(f).collect::<Result<Vec<_>, E>>()?.into_iter();
        Ok(self.map(&mut |_| mapped.next().unwrap_or_default()))
    }
}

/// As a model would write it, with the arguments named.
impl<T: Default + fmt::Display> fmt::Display for Dist<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<String> = match self {
            Dist::Family(family, arguments) => {
                let named = family.arguments().iter().zip(arguments.iter());
                named.map(|(name, value)| format!("{name} = {value}")).collect()
            }
            Dist::Custom(custom) => {
                let named = custom.family.arguments.iter().zip(&custom.arguments);
                named.map(|(name, value)| format!("{name} = {value}")).collect()
            }
            Dist::Truncated { base, lower, upper } => {
                let bound = |name, bound: &Option<T>| Some(format!("{name} = {}", bound.as_ref()?));
                let base = (!base.has_flat()).then(|| base.to_string());
                [base, bound("lower", lower), bound("upper", upper)].into_iter().flatten().collect()
            }
            Dist::Mixture(parts) => {
                parts.iter().map(|(weight, part)| format!("{weight}, {part}")).collect()
            }
        };
        write!(f, "{}({})", self.name(), parts.join(", "))
    }
}
