//! Binds a call's arguments, given by position or by name, to their places.

use phcdsl_diagnostic::{Result, Source, closest};
use phcdsl_syntax::ast::{Argument, Expr, Name};

/// Arguments whose value is a word or a dimension, not an expression.
pub const WORD_ARGUMENTS: [&str; 7] =
    ["kernel", "form", "by", "each", "across", "reference", "contrasts"];

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub function: &'a Name,
    pub arguments: &'a [Argument],
    pub span: phcdsl_diagnostic::Span,
}

impl<'a> Call<'a> {
    pub fn of(expr: &'a Expr) -> Option<Call<'a>> {
        match &expr.kind {
            phcdsl_syntax::ast::ExprKind::Call { function, arguments } => {
                Some(Call { function, arguments, span: expr.span })
            }
            _ => None,
        }
    }

    pub fn named(self, name: &str) -> Option<&'a Expr> {
        let has_name =
            |argument: &&Argument| argument.name.as_ref().is_some_and(|n| n.text == name);
        self.arguments.iter().find(has_name).map(|argument| &argument.value)
    }

    pub fn positional(self) -> impl Iterator<Item = &'a Expr> {
        self.arguments.iter().filter(|argument| argument.name.is_none()).map(|one| &one.value)
    }

    /// For a function of any number of unnamed arguments.
    pub fn at_least(self, source: &Source, least: usize, usage: &str) -> Result<Vec<&'a Expr>> {
        let name = &self.function.text;
        let fault = match self.arguments.iter().find_map(|argument| argument.name.as_ref()) {
            Some(named) => source.error(named.span, format!("`{name}` takes no named arguments")),
            None if self.arguments.len() < least => {
                source.error(self.span, format!("too few arguments for `{name}`"))
            }
            None => return Ok(self.positional().collect()),
        };
        Err(fault.with_hint(format!("write it as `{name}({usage})`")))
    }

    /// The required arguments, by position or by name, and the optional ones. Of those, the first
    /// `also_positional` may go by position too.
    pub fn bind_all(
        self,
        source: &Source,
        required: &[&str],
        optional: &[&str],
        also_positional: usize,
    ) -> Result<(Vec<&'a Expr>, Vec<Option<&'a Expr>>)> {
        let names = [required, optional].concat();
        let function = &self.function.text;
        let extras =
            optional.iter().map(|name| format!("`{name} =`")).collect::<Vec<_>>().join(", ");
        let extras = if extras.is_empty() { extras } else { format!("; it also takes {extras}") };
        let usage = format!("write it as `{function}({})`{extras}", required.join(", "));
        let mut bound = vec![None; names.len()];
        let mut unnamed = 0..required.len() + also_positional;
        for argument in self.arguments {
            let place = match &argument.name {
                Some(name) => {
                    names.iter().position(|known| *known == name.text).ok_or_else(|| {
                        let near = closest(&name.text, names.iter().copied());
                        source
                            .error(
                                name.span,
                                format!("`{function}` has no argument `{}`", name.text),
                            )
                            .with_hint(
                                near.map_or(usage.clone(), |near| {
                                    format!("did you mean `{near}`?")
                                }),
                            )
                    })?
                }
                None => unnamed.next().ok_or_else(|| {
                    source
                        .error(argument.value.span, format!("too many arguments for `{function}`"))
                        .with_hint(&usage)
                })?,
            };
            if bound[place].replace(&argument.value).is_some() {
                let message = format!("the argument `{}` is given twice", names[place]);
                return Err(source.error(argument.value.span, message).with_hint(usage));
            }
        }
        let optional = bound.split_off(required.len());
        let present = bound.iter().zip(required).map(|(value, name)| {
            value.ok_or_else(|| {
                source
                    .error(self.span, format!("`{function}` needs its `{name}`"))
                    .with_hint(&usage)
            })
        });
        Ok((present.collect::<Result<_>>()?, optional))
    }

    pub fn bind<const R: usize, const O: usize>(
        self,
        source: &Source,
        required: [&str; R],
        optional: [&str; O],
    ) -> Result<([&'a Expr; R], [Option<&'a Expr>; O])> {
        let also_positional =
            optional.iter().take_while(|name| !WORD_ARGUMENTS.contains(name)).count();
        let (required, optional) = self.bind_all(source, &required, &optional, also_positional)?;
        Ok((std::array::from_fn(|at| required[at]), std::array::from_fn(|at| optional[at])))
    }
}
