//! Reads the reference tables of tests/data.

use std::collections::HashMap;

use hestondg::{Contract, Exercise, Knock, Model, Parameter, Payoff, Point};

use crate::noise;
use crate::trade::{Leverage, NONE, Trade, row};

/// Consecutive rows of a table that differ in the spot alone.
pub struct Group {
    /// The case, exercise and payoff, for messages.
    pub name: String,
    pub trade: Trade,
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

impl Group {
    pub fn spots(&self) -> Vec<f64> {
        self.points.iter().map(|point| point.spot).collect()
    }
}

fn group(rows: &[Row]) -> Group {
    let row = &rows[0];
    let column = |name| rows.iter().map(|row| number(row[name])).collect::<Vec<_>>();
    let pairs = row["extra"].split(';').filter_map(|pair| pair.split_once('='));
    let mut trade = plain_trade(row);
    pairs.clone().for_each(|(key, text)| add_term(&mut trade, key, text));
    Group {
        name: format!("{} {} {}", row["case"], row["exercise"], row["payoff"]),
        model: trade.model(),
        contract: trade.contract(),
        exercise: trade.exercise,
        scale: trade.scale(),
        extra: pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
        points: trade.points(&column("spot")),
        values: column("value"),
        uncertainties: column("uncertainty"),
        trade,
    }
}

fn plain_trade(row: &Row) -> Trade {
    let payoff = match row["payoff"] {
        "call" => Payoff::Call,
        "put" => Payoff::Put,
        "digital_call" => Payoff::DigitalCall,
        "digital_put" => Payoff::DigitalPut,
        "asset_call" => Payoff::AssetCall,
        "asset_put" => Payoff::AssetPut,
        other => panic!("unknown payoff {other}"),
    };
    let exercise = match row["exercise"] {
        "european" => Exercise::European,
        "american" => Exercise::American,
        "bermudan" => Exercise::Bermudan,
        other => panic!("unknown exercise {other}"),
    };
    let market = ["rd", "rf", "kappa", "theta", "sigma", "rho"].map(|column| number(row[column]));
    let [variance, strike, maturity] = ["v0", "strike", "maturity"].map(|column| number(row[column]));
    Trade { market, variance, strike, maturity, exercise, ..Trade::heston(payoff) }
}

fn add_term(trade: &mut Trade, key: &str, text: &str) {
    let pairs = || field(text, 0).into_iter().zip(field(text, 1));
    let no_barriers = (Knock::Out, 0.0, NONE, 0.0);
    match key {
        "dividends" => trade.dividends = pairs().map(|(time, cash)| (time, cash, 0.0)).collect(),
        "leverage" => trade.leverage = Some(Leverage::steady(pairs().collect())),
        "leverage_noise" => trade.leverage = Some(noisy_leverage(trade, [0, 1, 2].map(|index| field(text, index)[0]))),
        "quanto" => trade.quanto = pairs().next().unwrap(),
        "exercise_times" => trade.dates = field(text, 0),
        "first_exercise" => trade.first_exercise = number(text),
        "knock" => trade.barriers.get_or_insert(no_barriers).0 = if text == "in" { Knock::In } else { Knock::Out },
        "lower" => trade.barriers.get_or_insert(no_barriers).1 = number(text),
        "upper" => trade.barriers.get_or_insert(no_barriers).2 = number(text),
        "rebate" => trade.barriers.get_or_insert(no_barriers).3 = number(text),
        "barrier_times" => trade.barrier_times = field(text, 0),
        "barrier_count" => trade.barrier_times = trade.even_dates(number(text) as usize),
        "barrier_window" => trade.barrier_window = pairs().next(),
        "quantity" | "sensitivity" => {}
        _ => {
            let name = key.strip_prefix("curve.").unwrap_or_else(|| panic!("unknown term {key}"));
            trade.curves.push((parameter(name), pairs().collect()));
        }
    }
}

/// 1 plus noise of a size, at the even spots from 50 to 200. The seed 0 stands for a chequerboard.
fn noisy_leverage(trade: &Trade, [rows, size, seed]: [f64; 3]) -> Leverage {
    let (until, spots) = (trade.even_dates(rows as usize), row(50.0, 200.0, 76));
    let square = |cell: usize| [1.0, -1.0][(cell / spots.len() + cell % spots.len()) % 2];
    let cells = (0..until.len() * spots.len()).zip(noise::normals(seed as u32));
    let values = cells.map(|(cell, normal)| 1.0 + size * if seed == 0.0 { square(cell) } else { normal }).collect();
    Leverage { until, spots, values }
}

/// One field from each entry of a list such as `0.2:1.5|0.7:2.5`.
fn field(list: &str, index: usize) -> Vec<f64> {
    list.split('|').map(|entry| number(entry.split(':').nth(index).expect("the entry has this field"))).collect()
}

fn number(text: &str) -> f64 {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is not a number"))
}
