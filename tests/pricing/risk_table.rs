//! Risk by bucket against the reference table.

use hestondg::Quantity;

use crate::buckets::{self, KINDS};
use crate::checks;
use crate::oracles::Reference;
use crate::tables::{self, Group};
use crate::trade::{Misses, Trade, index_of};

fn kind(group: &Group) -> Quantity {
    match group.extra["sensitivity"].as_str() {
        "dividend_cash" => Quantity::ByDividendCash,
        "leverage" => Quantity::ByLeverage,
        name => KINDS[index_of(tables::parameter(name))],
    }
}

/// The tables' reader takes only the leverage of the first half of the life.
fn trade(group: &Group) -> Trade {
    let mut trade = group.trade.clone();
    if let Some(table) = &mut trade.leverage {
        let second = |entry: &str| entry.split(':').nth(2).unwrap().parse::<f64>().unwrap();
        table.values.extend(group.extra["leverage"].split('|').map(second));
        table.until = group.trade.even_dates(2);
    }
    trade
}

#[test]
fn every_bucket_of_the_table_is_within_its_allowance() {
    let (groups, mut misses, mut all) = (tables::read("risk"), Misses::default(), Vec::new());
    for case in groups.chunk_by(|a, b| a.name == b.name) {
        let trade = trade(&case[0]);
        let risk = buckets::risk(&trade, case[0].points[0].spot);
        for group in case {
            let rows = group.values.iter().zip(&group.uncertainties);
            let truths: Vec<_> = rows.map(|(&value, &uncertainty)| Reference { value, uncertainty }).collect();
            let found = buckets::checks(kind(group), group.scale, &risk.get(kind(group)).unwrap(), &truths);
            checks::require(&mut misses, &trade, &found);
            all.extend(found);
        }
    }
    checks::assert_covered(&all);
}
