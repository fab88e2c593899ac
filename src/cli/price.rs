//! `payoffd price`: a contract or a request from a file, with the options laid over it.

use std::path::{Path, PathBuf};

use clap::Args;
use payoffd_base::error::{Code, Error, Result, list};
use payoffd_json::{Field, JsonBuf, parse};

use super::input::{self, blame, field_at_fault};
use super::output::print_json;
use super::pricing::{Fields, PricingOptions};
use super::set::{self, Assignment};
use crate::api::reply::Price;
use crate::api::request::{Subject, read_request, request_field};
use crate::api::tenv::TenvValues;
use crate::desk::Comments;
use crate::service::Service;

#[derive(Args)]
pub struct PriceOptions {
    /// A contract, or a body for `POST /price`, or `-` for standard input.
    file: PathBuf,
    /// A parameter or a label: K=100, U=AAPL, T=2027-06-18, Coupon=2% or Dates=91,182. Repeat it for each.
    #[arg(long, value_name = "NAME=VALUE", value_parser = Assignment::parse)]
    set: Vec<Assignment>,
    /// The date of day 0.
    #[arg(long, value_name = "DATE")]
    start: Option<String>,
    /// List the expected cash flows too.
    #[arg(long)]
    cashflows: bool,
    #[command(flatten)]
    pub pricing: PricingOptions,
}

/// The request that a file stands for, before the options.
struct Draft {
    fields: Fields,
    /// A contract's own. It is none if the file is a request.
    comments: Option<Comments>,
}

impl Draft {
    fn read(file: &Path, bytes: &[u8]) -> Result<Draft> {
        if !is_contract(file, bytes) {
            return Ok(Draft { fields: request_field(parse(bytes)?.json()).read()?, comments: None });
        }
        let source = input::source(bytes)?;
        let comments = Comments::read(source)?;
        let mut fields = comments.example.clone().unwrap_or_default();
        fields.remove("instrument");
        fields.insert("source".to_owned(), JsonBuf::of(&source));
        Ok(Draft { fields, comments: Some(comments) })
    }
}

/// By its extension, or else by its first character: no contract begins as a JSON object or list does.
fn is_contract(file: &Path, bytes: &[u8]) -> bool {
    let has_extension = |extension| file.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension));
    let is_code = |text: &str| text.trim_start().starts_with(|first| !matches!(first, '{' | '['));
    has_extension("cl") || (!has_extension("json") && input::source(bytes).is_ok_and(is_code))
}

/// Prints the reply.
pub async fn run(options: PriceOptions) -> Result<()> {
    let file = &options.file;
    let given = options.fields()?;
    let draft = Draft::read(file, &input::read(file)?).map_err(|error| blame(file, error))?;
    let mut price = options.pricing.with_service(async |service| options.price(service, &draft, &given).await).await?;
    price.warnings.extend(options.left_to_example(&draft, &given));
    print_json(&price)
}

impl PriceOptions {
    /// The fields of the request that the options give, but for the `tenv`.
    fn fields(&self) -> Result<Fields> {
        let mut fields = self.pricing.fields(&self.file)?;
        fields.extend(self.start.as_ref().map(|date| ("start".to_owned(), JsonBuf::of(date))));
        fields.extend(self.cashflows.then(|| ("cashflows".to_owned(), JsonBuf::of(&true))));
        Ok(fields)
    }

    /// The options come first, then the file's request or example, and then its defaults.
    async fn price(&self, service: &Service, draft: &Draft, given: &Fields) -> Result<Price> {
        let explain = |error| self.explain(error, draft, given);
        let mut fields = draft.fields.clone();
        fields.extend(given.clone());
        let mut request = read_request(JsonBuf::of(&fields).json()).map_err(explain)?;
        let terms = &mut request.what.terms;
        if !self.set.is_empty() {
            let compiled = match &terms.subject {
                Subject::Source(source) => service.runtime.compiler.compile(source).await,
                Subject::Instrument(name) | Subject::Booked(name) => {
                    service.desk.instruments.get(name).await.map(|instrument| instrument.compiled.clone())
                }
            };
            let mut tenv = set::read(&self.set, &compiled.map_err(explain)?.template.signature)?;
            tenv.lay_over(&terms.tenv);
            terms.tenv = tenv;
        }
        if let Some(defaults) = draft.comments.as_ref().and_then(|comments| comments.defaults.as_ref()) {
            terms.tenv.lay_over(defaults);
        }
        service.pricer.price(request).await.map_err(explain)
    }

    /// Names the option or the file that holds the fault.
    fn explain(&self, error: Error, draft: &Draft, given: &Fields) -> Error {
        let key = field_at_fault(&error).unwrap_or_default().to_owned();
        let name = error.pointer.as_deref().and_then(|it| it.strip_prefix("/tenv/")?.split('/').next());
        if let Some(assignment) = self.set.iter().find(|it| Some(it.name.as_str()) == name) {
            return error.without_pointer().within(&assignment.option());
        } else if given.contains_key(&key) {
            return self.pricing.blame(error);
        } else if key == "market" && error.code == Code::NotFound && !draft.fields.contains_key("market") {
            return self.pricing.no_market(error);
        }
        let Some(comments) = &draft.comments else { return blame(&self.file, error) };
        let has_default = |name: &str| comments.defaults.as_ref().is_some_and(|it| it.contains_key(name));
        let error = match name.map(str::to_owned) {
            Some(name) if example_tenv(comments).contains_key(&name) => error.within("in `# example:`"),
            Some(name) if has_default(&name) => error.within("in `# defaults:`"),
            Some(name) => error.help(format!("give each its value, as in `--set {name}=…`")),
            // A market may lack what an option asked for.
            None if matches!(key.as_str(), "source" | "market") => error,
            None if draft.fields.contains_key(&key) => error.within("in `# example:`"),
            None => error,
        };
        blame(&self.file, error.without_pointer())
    }

    /// An example's terms suit its own market and each other. Once some are replaced, the rest are assumptions.
    fn left_to_example(&self, draft: &Draft, given: &Fields) -> Option<String> {
        let comments = draft.comments.as_ref()?;
        if self.set.is_empty() && !given.contains_key("market") {
            return None;
        }
        let tenv = example_tenv(comments);
        let names = tenv.keys().filter(|name| self.set.iter().all(|it| it.name != **name));
        let fields = comments.example.as_ref()?.keys();
        let fields = fields.filter(|key| !matches!(key.as_str(), "tenv" | "instrument") && !given.contains_key(*key));
        let left: Vec<&String> = fields.chain(names).collect();
        (!left.is_empty()).then(|| format!("taken from the file's `# example:`: {}", list(&left)))
    }
}

/// It is empty if there is none that can be read.
fn example_tenv(comments: &Comments) -> TenvValues {
    let tenv = comments.example.as_ref().and_then(|example| example.get("tenv"));
    tenv.and_then(|it| Field::new(it.json(), "tenv", Code::InvalidRequest).read().ok()).unwrap_or_default()
}
