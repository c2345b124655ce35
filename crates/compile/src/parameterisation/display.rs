//! The parameterisation as text, in the order of the coordinates.

use super::{
    EffectParameterisation, FieldParameterisation, JointParameterisation, Placements, Strategy,
    Transform,
};
use crate::tree::Model;

impl Placements<'_> {
    pub fn show(&self, model: &Model) -> String {
        let name = |at: usize| &model.parameters[at].name.text;
        let mut order: Vec<usize> = (0..self.0.len()).collect();
        order.sort_by_key(|&at| self.0[at].coordinates.start);
        let line = |at: usize| {
            let how = match &self.0[at].strategy {
                Strategy::Transformed(Transform::Identity) => "as it is".into(),
                Strategy::Transformed(Transform::Lower) => {
                    "log of its distance above its lower bound".into()
                }
                Strategy::Transformed(Transform::Upper) => {
                    "log of its distance below its upper bound".into()
                }
                Strategy::Transformed(Transform::Interval) => {
                    "logit of its place between its bounds".into()
                }
                Strategy::Transformed(Transform::Microergodic { range, power }) => {
                    format!("log({} / {}^{power})", name(at), name(*range))
                }
                Strategy::Effect(EffectParameterisation::Offset)
                | Strategy::Field(_, FieldParameterisation::Offset) => {
                    "offset from its prior's mean".into()
                }
                Strategy::Effect(EffectParameterisation::Centred) => "centred".into(),
                Strategy::Effect(EffectParameterisation::NonCentred) => "noncentred".into(),
                Strategy::Effect(EffectParameterisation::Partial(_)) => "partly centred".into(),
                Strategy::Field(_, FieldParameterisation::Centred(process)) => {
                    format!("centred field ({process:?})")
                }
                Strategy::Field(_, FieldParameterisation::NonCentred(process)) => {
                    format!("noncentred field ({process:?})")
                }
                Strategy::Field(_, FieldParameterisation::Spectral(process)) => {
                    format!("centred field, by its eigenvectors ({process:?})")
                }
                Strategy::Field(_, FieldParameterisation::Split(process)) => {
                    format!("noncentred field, and then its nugget ({process:?})")
                }
                Strategy::Field(_, FieldParameterisation::Partial(partial)) => {
                    let earlier = partial.pilot.conditioning.earlier.iter();
                    let given: String = earlier.map(|one| format!(", given {}", one.0)).collect();
                    let factors = partial.pilot.multiplier.iter().flat_map(|one| &one.factors);
                    let scaled: String =
                        factors.map(|one| format!(", scaled with {}", one.name)).collect();
                    format!("partly centred field ({:?}){given}{scaled}", partial.process)
                }
                Strategy::Field(_, FieldParameterisation::Integrated(_)) => "integrated out".into(),
                Strategy::Joint(JointParameterisation::Values) => "as it is".into(),
                Strategy::Joint(JointParameterisation::Partials) => {
                    "inverse tanh of its partial correlations".into()
                }
                Strategy::Joint(JointParameterisation::Effect(form)) => match form {
                    EffectParameterisation::Offset => "offset from its prior's mean".into(),
                    EffectParameterisation::Centred => "centred".into(),
                    EffectParameterisation::NonCentred => "noncentred, in independent parts".into(),
                    EffectParameterisation::Partial(_) => {
                        "partly centred, in independent parts".into()
                    }
                },
                Strategy::MeanOf(field) => {
                    format!("its distance from the level of {}", name(*field))
                }
            };
            format!("coordinates {:?}: {}, {how}\n", self.0[at].coordinates, name(at))
        };
        order.into_iter().map(line).collect()
    }
}
