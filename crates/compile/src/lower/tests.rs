use crate::Purpose;
use crate::tests::Example;
use phcdsl_graph::Op;

/// The elements of an expression of the data that have a value.
fn values(expression: &str) -> Vec<f64> {
    let blocks = format!(
        "process {{ t = year - min(year) }}; priors {{ p ~ normal(0, 1) }}; derived {{ a = {expression} }}"
    );
    let compiled = Example::new(&blocks).compile(Purpose::Pool);
    let Op::Constant(values) = &compiled.graph.nodes[compiled.derived[0].node].op else {
        panic!("not folded")
    };
    values.to_vec()
}

#[test]
fn expressions_of_the_data_fold_to_constants() {
    assert_eq!(values("cumsum(t)")[..4], [0.0, 1.0, 3.0, 6.0]);
    assert_eq!(values("recurrence(1 + 0 * t, 2, first = 5)")[..3], [5.0, 11.0, 23.0]);
    assert_eq!(values("min(3, t * t, 7)")[..4], [0.0, 1.0, 3.0, 3.0]);
    assert!((values("slope(3 * t + 1, t)")[0] - 3.0).abs() < 1e-12);
}

#[test]
fn an_element_without_a_value_stays_so_until_it_is_given_one() {
    assert_eq!(values("lag(t, 2) + 1")[..2], [1.0, 2.0]);
    assert_eq!(values("moving_average(t, 2)")[..3], [0.0, 0.5, 1.5]);
    assert_eq!(values("coalesce(lag(t, 2), lag(t) + 10, -1)")[..3], [-1.0, 10.0, 0.0]);
    assert_eq!(values("if(t > 0, 1 / t, 9)")[..3], [9.0, 1.0, 0.5]);
}
