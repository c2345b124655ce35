//! Operations that burn lacks, as steps of its autodiff.

use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::NoCheckpointing;
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::flex::FlexTensor;
use burn::backend::{Autodiff, Flex};
use burn::tensor::TensorData;

use super::{Tensor, numbers};

/// Turns the adjoint of a result into those of the inputs. All are laid out row by row.
type PullBack<const N: usize> = Box<dyn FnOnce(Vec<f64>) -> [Vec<f64>; N] + Send>;

struct Custom<const N: usize> {
    shapes: [[usize; 2]; N],
    pull_back: PullBack<N>,
}

impl<const N: usize> std::fmt::Debug for Custom<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "an operation on {:?}", self.shapes)
    }
}

impl<const N: usize> Backward<Flex, N> for Custom<N> {
    type State = ();

    fn backward(self, ops: Ops<(), N>, gradients: &mut Gradients, _: &mut Checkpointer) {
        let adjoint = gradients.consume::<Flex>(&ops.node).into_data();
        let adjoints = (self.pull_back)(adjoint.try_into_vec().expect("every tensor holds f64"));
        for ((parent, adjoint), shape) in ops.parents.into_iter().zip(adjoints).zip(self.shapes) {
            if let Some(parent) = parent {
                gradients.register::<Flex>(parent.id, primitive(adjoint, shape));
            }
        }
    }
}

fn primitive(values: Vec<f64>, shape: [usize; 2]) -> FlexTensor {
    FlexTensor::from_data(TensorData::new(values, shape))
}

/// A result that was computed outside burn from these inputs.
pub fn custom<const N: usize>(
    inputs: [Tensor; N],
    (values, shape): (Vec<f64>, [usize; 2]),
    pull_back: PullBack<N>,
) -> Tensor {
    let step = Custom { shapes: inputs.each_ref().map(Tensor::dims), pull_back };
    let nodes = inputs.map(|input| {
        input.try_into_primitive::<Autodiff<Flex>>().expect("every tensor is on one device").node()
    });
    let result = primitive(values, shape);
    let result = match step.prepare::<NoCheckpointing>(nodes).compute_bound().stateful() {
        OpsKind::Tracked(step) => step.finish((), result),
        OpsKind::UnTracked(step) => step.finish(result),
    };
    Tensor::from_primitive::<Autodiff<Flex>>(result)
}

/// The chain rule. An element that nothing uses passes nothing on, even if its derivative is NaN.
pub fn chain(adjoint: f64, derivative: f64) -> f64 {
    if adjoint == 0.0 { 0.0 } else { adjoint * derivative }
}

/// A function that gives its own derivative, element by element.
pub fn map(x: Tensor, function: impl Fn(f64) -> (f64, f64)) -> Tensor {
    let (values, partials): (Vec<f64>, Vec<f64>) = numbers(&x).into_iter().map(function).unzip();
    let shape = x.dims();
    let pull_back = move |adjoint: Vec<f64>| {
        [adjoint
            .into_iter()
            .zip(partials)
            .map(|(adjoint, derivative)| chain(adjoint, derivative))
            .collect()]
    };
    custom([x], (values, shape), Box::new(pull_back))
}

/// `x` itself. Burn's chain rule makes NaN of a zero adjoint and an undefined derivative; this turns
/// it back to zero before it is added to anything.
pub fn guard(x: Tensor) -> Tensor {
    let result = (numbers(&x), x.dims());
    let mend = |adjoint: f64| if adjoint.is_nan() { 0.0 } else { adjoint };
    custom([x], result, Box::new(move |adjoint| [adjoint.into_iter().map(mend).collect()]))
}
