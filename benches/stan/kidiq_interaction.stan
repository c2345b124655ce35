data {
  int rows;
  vector[rows] kid_score;
  vector[rows] mom_hs;
  vector[rows] mom_iq;
}
transformed data {
  matrix[rows, 3] x = append_col(append_col(mom_hs, mom_iq), mom_hs .* mom_iq);
}
parameters {
  vector[4] beta;
  real<lower=0> sigma;
}
model {
  sigma ~ cauchy(0, 2.5);
  kid_score ~ normal_id_glm(x, beta[1], beta[2:4], sigma);
}
