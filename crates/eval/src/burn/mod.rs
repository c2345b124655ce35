//! The second evaluator: the graph as burn tensors, differentiated by burn.
//!
//! Every array is a matrix of one row, since burn's processor backend indexes those fastest.

mod arrays;
mod custom;
mod density;
mod elementwise;
mod fields;
mod terms;

use burn::tensor::{DType, Device, TensorData};

pub use density::Burn;

type Tensor = burn::tensor::Tensor<2>;

fn device() -> Device {
    Device::flex().autodiff()
}

/// The precision is named, or burn would round to f32.
fn matrix(values: Vec<f64>, shape: [usize; 2]) -> Tensor {
    Tensor::from_data(TensorData::new(values, shape), (&device(), DType::F64))
}

fn row(values: Vec<f64>) -> Tensor {
    let len = values.len();
    matrix(values, [1, len])
}

/// Row by row.
fn numbers(tensor: &Tensor) -> Vec<f64> {
    tensor.to_data().try_into_vec().expect("every tensor holds f64")
}

fn length(tensor: &Tensor) -> usize {
    tensor.dims()[1]
}

/// A tensor of one number repeated; any other as it is.
fn spread(tensor: Tensor, len: usize) -> Tensor {
    if length(&tensor) == len { tensor } else { tensor.expand([1, len]) }
}
