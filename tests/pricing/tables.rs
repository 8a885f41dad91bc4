//! Reads the reference tables of tests/data.

use std::collections::HashMap;

use hestondg::{Contract, Exercise, Knock, Model, Parameter, Payoff, Point};

/// Consecutive rows of a table that differ in the spot alone.
pub struct Group {
    /// The case, exercise and payoff, for messages.
    pub name: String,
    pub model: Model,
    pub contract: Contract,
    pub exercise: Exercise,
    /// What a tolerance is a share of: the strike, or a digital's payment of 1.
    pub scale: f64,
    /// The `key=value` pairs of the column `extra`.
    pub extra: HashMap<String, String>,
    pub points: Vec<Point>,
    pub values: Vec<f64>,
    /// A bound on each reference value's own error.
    pub uncertainties: Vec<f64>,
}

type Row<'a> = HashMap<&'a str, &'a str>;

/// The groups of the table `name`, such as "book".
pub fn read(name: &str) -> Vec<Group> {
    let path = format!("{}/tests/data/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{path}: {error}"));
    let mut lines = text.lines();
    let header = lines.next().expect("a table starts with its header");
    let rows: Vec<Row> = lines.map(|line| header.split(',').zip(line.split(',')).collect()).collect();
    let belongs_to_the_row = |column: &str| ["spot", "value", "uncertainty", "source"].contains(&column);
    let same_group = |a: &Row, b: &Row| header.split(',').all(|c| belongs_to_the_row(c) || a[c] == b[c]);
    rows.chunk_by(same_group).map(group).collect()
}

/// The parameter that a table calls `name`.
pub fn parameter(name: &str) -> Parameter {
    match name {
        "rd" => Parameter::Rd,
        "rf" => Parameter::Rf,
        "kappa" => Parameter::Kappa,
        "theta" => Parameter::Theta,
        "sigma" => Parameter::Sigma,
        "rho" => Parameter::Rho,
        _ => panic!("unknown parameter {name}"),
    }
}

fn group(rows: &[Row]) -> Group {
    let row = &rows[0];
    let column = |name| rows.iter().map(|row| number(row[name])).collect::<Vec<_>>();
    let pairs = row["extra"].split(';').filter_map(|pair| pair.split_once('='));
    let extra = pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
    let exercise = match row["exercise"] {
        "european" => Exercise::European,
        "american" => Exercise::American,
        "bermudan" => Exercise::Bermudan,
        other => panic!("unknown exercise {other}"),
    };
    Group {
        name: format!("{} {} {}", row["case"], row["exercise"], row["payoff"]),
        model: model(row, &extra),
        contract: contract(row, exercise, &extra),
        exercise,
        scale: if row["payoff"].starts_with("digital") { 1.0 } else { number(row["strike"]) },
        extra,
        points: column("spot").into_iter().map(|spot| Point { spot, variance: number(row["v0"]) }).collect(),
        values: column("value"),
        uncertainties: column("uncertainty"),
    }
}

fn model(row: &Row, extra: &HashMap<String, String>) -> Model {
    let [rd, rf, kappa, theta, sigma, rho] = ["rd", "rf", "kappa", "theta", "sigma", "rho"].map(|c| number(row[c]));
    let mut model = Model::new(rd, rf, kappa, theta, sigma, rho).unwrap();
    for (key, text) in extra {
        if let Some(name) = key.strip_prefix("curve.") {
            model.set_curve(parameter(name), &field(text, 0), &field(text, 1)).unwrap();
        } else if key == "dividends" {
            model.set_dividends(&field(text, 0), Some(&field(text, 1)), None).unwrap();
        } else if key == "leverage" {
            model.set_leverage(&[1.0], &field(text, 0), &field(text, 1)).unwrap();
        } else if key == "quanto" {
            model.set_quanto(field(text, 0)[0], field(text, 1)[0]).unwrap();
        }
    }
    model
}

fn contract(row: &Row, exercise: Exercise, extra: &HashMap<String, String>) -> Contract {
    let payoff = match row["payoff"] {
        "call" => Payoff::Call,
        "put" => Payoff::Put,
        "digital_call" => Payoff::DigitalCall,
        "digital_put" => Payoff::DigitalPut,
        "asset_call" => Payoff::AssetCall,
        "asset_put" => Payoff::AssetPut,
        other => panic!("unknown payoff {other}"),
    };
    let mut contract = Contract::new(payoff, exercise, number(row["strike"]), number(row["maturity"])).unwrap();
    if let Some(times) = extra.get("exercise_times") {
        contract.set_exercise_times(&field(times, 0)).unwrap();
    }
    if let Some(knock) = extra.get("knock") {
        let knock = if knock == "in" { Knock::In } else { Knock::Out };
        let level = |key, default| extra.get(key).map_or(default, |text| number(text));
        contract.set_barriers(knock, level("lower", 0.0), level("upper", f64::INFINITY), level("rebate", 0.0)).unwrap();
    }
    if let Some(times) = extra.get("barrier_times") {
        contract.set_barrier_times(&field(times, 0)).unwrap();
    }
    if let Some(window) = extra.get("barrier_window") {
        contract.set_barrier_window(field(window, 0)[0], field(window, 1)[0]).unwrap();
    }
    if let Some(time) = extra.get("first_exercise") {
        contract.set_first_exercise(number(time)).unwrap();
    }
    contract
}

/// One field from each entry of a list such as `0.2:1.5|0.7:2.5`.
fn field(list: &str, index: usize) -> Vec<f64> {
    list.split('|').map(|entry| number(entry.split(':').nth(index).expect("the entry has this field"))).collect()
}

fn number(text: &str) -> f64 {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is not a number"))
}
