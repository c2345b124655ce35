//! Names for domains and their elements, in results and in messages.

use super::{Domain, Frame};

impl Frame<'_> {
    pub fn labels(&self, domain: &Domain, element: usize) -> Vec<(&str, &str)> {
        let label = |axis: usize| {
            let level = self.level(domain, element, axis)?;
            Some((
                self.axes[axis].name.as_str(),
                self.axes[axis].labels.get(level as usize)?.as_str(),
            ))
        };
        self.axes_of(domain).into_iter().filter_map(label).collect()
    }

    /// One for each of [`Frame::dims`]. Rows are labelled by their number.
    pub fn element_labels(&self, domain: &Domain, element: usize) -> Vec<String> {
        match domain {
            Domain::Rows(_) => vec![(element + 1).to_string()],
            Domain::Axes(_) => {
                self.labels(domain, element).iter().map(|pair| pair.1.into()).collect()
            }
        }
    }

    /// Such as `beta1[19001]`.
    pub fn element_name(&self, name: &str, domain: &Domain, element: usize) -> String {
        let labels: Vec<&str> =
            self.labels(domain, element).into_iter().map(|pair| pair.1).collect();
        match domain {
            Domain::Rows(_) => format!("{name}[{}]", element + 1),
            Domain::Axes(axes) if axes.is_empty() => name.to_string(),
            Domain::Axes(_) => format!("{name}[{}]", labels.join(",")),
        }
    }

    /// Such as `county 19001, year 1990`.
    pub fn describe_element(&self, domain: &Domain, element: usize) -> String {
        let mut parts: Vec<_> = self
            .labels(domain, element)
            .iter()
            .map(|(axis, label)| format!("{axis} {label}"))
            .collect();
        if let Domain::Rows(table) = *domain {
            let place = self.source_row(table, element).map(|row| self.tables[table].place(row));
            parts.extend(place.map(|place| place.line_name()));
        }
        if parts.is_empty() { "these data".into() } else { parts.join(", ") }
    }

    /// Such as `one value per county and year`.
    pub fn describe(&self, domain: &Domain) -> String {
        match domain {
            Domain::Rows(table) => format!("one value per row of `{}`", self.tables[*table].name),
            Domain::Axes(axes) if axes.is_empty() => "a single value".into(),
            Domain::Axes(_) => format!("one value per {}", self.dims(domain).join(" and ")),
        }
    }

    pub fn dims(&self, domain: &Domain) -> Vec<String> {
        match domain {
            Domain::Rows(table) => vec![self.tables[*table].name.clone()],
            Domain::Axes(axes) => axes.iter().map(|&axis| self.axes[axis].name.clone()).collect(),
        }
    }
}
