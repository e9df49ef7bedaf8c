use std::time::Duration;

use serde_json::{Value, json};

use super::{SIZES, icons, laid_out, laid_out_after, placed_texts, texts};
use crate::input;
use crate::render::page::Page;
use crate::render::page::testing::{attempt, bounds, canvas, count, drawn, page, still};
use crate::render::{RenderError, Rgb};

const RED: Rgb = Rgb([255, 0, 0]);
const BLUE: Rgb = Rgb([0, 0, 255]);

fn written(size: &str, payload: Value) -> Vec<String> {
    texts(&laid_out(size, payload))
}

#[test]
fn the_value_is_larger_than_its_label_and_outlasts_it() {
    let payload = json!({"label": "Outside", "value": 15.6, "unit": "°C", "icon": "thermometer"});
    let large = laid_out("64x64", payload.clone());
    let caps: Vec<_> =
        placed_texts(&large.screens[0]).into_iter().map(|(text, _, cap)| (text, cap)).collect();
    assert!(caps[1].0 == "15.6" && caps[1].1 >= 2 * caps[0].1 && caps[1].1 >= 2 * caps[2].1, "{caps:?}");
    assert_eq!(large.warnings, Vec::<String>::new());
    let small = laid_out("32x8", payload);
    assert_eq!(texts(&small), ["15.6|°C"]);
    assert!(small.warnings[0].starts_with("32x8 has no room for the label \"Outside\""));
}

#[test]
fn only_the_number_moves_as_it_changes() {
    let temperatures = json!([9, 9.9, "10.0", 21.5, -0.5, -10.5, -20.4, "unavailable"]);
    for (unit, values) in
        [("°C", temperatures), ("W", json!([0, 85, 850, 3480, -850, 12400])), ("%", json!([0, 45.5, 100]))]
    {
        for size in SIZES {
            let look = |value: &Value| {
                let laid_out =
                    laid_out(size, json!({"label": "Shed", "value": value, "unit": unit, "icon": "home"}));
                let (label, value): (Vec<_>, Vec<_>) =
                    placed_texts(&laid_out.screens[0]).into_iter().partition(|text| text.0 == "Shed");
                (icons(&laid_out.screens[0]), label, value[0].2)
            };
            let looks: Vec<_> = values.as_array().unwrap().iter().map(look).collect();
            assert!(looks.iter().all(|look| *look == looks[0]), "{size} {unit}: {looks:?}");
        }
    }
}

#[test]
fn values_are_rounded_shortened_and_translated() {
    let value = |size, payload| written(size, payload).remove(0);
    assert_eq!(value("128x32", json!({"value": 21.456, "decimals": 1, "language": "de"})), "21,5");
    assert_eq!(value("128x32", json!({"value": 0.1 + 0.2})), "0.3");
    assert_eq!(value("128x32", json!({"value": "102345.67", "unit": "€"})), "102345.67|€");
    assert_eq!(value("128x32", json!({"value": "Unknown", "unit": "W"})), "--|W");
    assert_eq!(value("128x32", json!({"value": "2026-06-23T06:30:00Z", "language": "nl"})), "Morgen 06:30");
    let cramped = laid_out("16x16", json!({"value": 102345.67}));
    assert_eq!(texts(&cramped), ["102|k"]);
    assert!(cramped.warnings[0].starts_with("\"102345.67\" shows as \"102k\""));
}

#[test]
fn the_highest_threshold_that_is_reached_gives_the_colour() {
    let thresholds = json!([{"from": 1000, "color": "red"}, {"from": 400, "color": "blue"}]);
    let color = |value: i32| {
        let frame = still("32x8", json!({"value": value, "thresholds": thresholds}));
        [Rgb::WHITE, BLUE, RED].into_iter().find(|&color| count(&frame, color) > 0).unwrap()
    };
    assert_eq!([399, 400, 999, 1000].map(color), [Rgb::WHITE, BLUE, BLUE, RED]);
}

#[test]
fn a_gauge_fills_its_share() {
    let filled = |size, value: i32| {
        bounds(
            &still(
                size,
                json!({"value": value, "gauge": {"min": 1000, "max": 2000}, "progress_color": "red"}),
            ),
            RED,
        )
        .0
    };
    assert_eq!([900, 1250, 2500].map(|value| filled("64x16", value)), [0..0, 0..16, 0..64]);
    // The arc starts at the left, is at the top half way, and ends at the right.
    let ends = [1100, 1500, 2000].map(|value| filled("64x64", value).end);
    assert!(ends[0] < 14 && (32..36).contains(&ends[1]) && ends[2] > 60, "{ends:?}");
}

#[test]
fn a_history_has_its_range_beside_it() {
    let payload = json!({"label": "Office", "unit": "°C", "chart": {"type": "line", "values": [17.9, null, 22.8, 21.4]}});
    assert_eq!(written("64x64", payload), ["Office|21.4|°C|22.8|17.9"]);
}

#[test]
fn parts_stand_in_rows_or_columns_or_take_turns() {
    let parts: Vec<Value> = (1..=3).map(|value| json!({"value": value, "icon": "home"})).collect();
    let places = |size| laid_out(size, json!({"parts": parts})).screens.iter().map(icons).collect::<Vec<_>>();
    let (square, wide) = (places("32x32").remove(0), places("128x16").remove(0));
    assert!(
        square.len() == 3 && square.windows(2).all(|pair| pair[0].x == pair[1].x && pair[0].y < pair[1].y)
    );
    assert!(wide.len() == 3 && wide.windows(2).all(|pair| pair[0].y == pair[1].y && pair[0].x < pair[1].x));
    assert_eq!(written("32x8", json!({"parts": parts})), ["1", "2", "3"]);
    let labelled = json!({"parts": [{"label": "Kitchen", "value": 21}, {"label": "Garden", "value": 8}]});
    assert_eq!(written("32x8", labelled), ["Kitchen", "21", "Garden", "8"]);
}

#[test]
fn rows_and_columns_nest_with_weights_and_gaps() {
    let columns = json!({"gap": 4, "columns": [{"background": "red", "weight": 3}, {"background": "blue"}]});
    let frame = still("68x32", json!({"gap": 0, "rows": [{}, columns]}));
    assert_eq!((bounds(&frame, RED), bounds(&frame, BLUE)), ((0..48, 16..32), (52..68, 16..32)));
    let corner = still("44x44", json!({"value": 8, "color": "red", "align": "left", "valign": "top"}));
    assert_eq!((bounds(&corner, RED).0.start, bounds(&corner, RED).1.start), (0, 0));
}

#[test]
fn each_part_scrolls_alone_and_has_stills() {
    let long = json!({"text": "Paper and glass go out tomorrow", "color": "blue"});
    let picture = drawn("32x16", json!({"rows": [{"value": 42, "color": "red"}, long]})).picture;
    let stills = picture.stills().unwrap();
    assert!(picture.scrolls() && picture.frame_count() > 50 && (4..10).contains(&stills.frame_count()));
    let value = bounds(&picture.frame(0), RED);
    assert!(picture.frames().chain(stills.frames()).all(|(frame, _)| bounds(&frame, RED) == value));
    assert_ne!(picture.frame(0), picture.frame(9));
    assert!(!drawn("32x16", json!({"rows": [{"value": 42}, "Hi"]})).picture.is_animated());
}

#[test]
fn a_forecast_skips_what_is_past_and_speaks_the_language() {
    let day = |day: u8| json!({"datetime": format!("2026-06-{day}T10:00:00+00:00"), "condition": "sunny", "temperature": 20.6, "templow": -0.2, "wind_speed": 3});
    let days = written("128x32", json!({"forecast": [day(21), day(22), day(23)], "language": "de"}));
    assert_eq!(days.concat().replace('°', ""), "Mo|21|0|Di|21|0");
    let hours: Vec<Value> =
        (0..24).map(|hour| json!({"datetime": hour * 3600, "temperature": hour})).collect();
    let hours = written("128x32", json!({"forecast": hours})).concat().replace('°', "");
    assert!(hours.starts_with("21:22|0|00:22|3|03:22|6"), "{hours}");
    assert!(
        laid_out("64x64", json!({"forecast": [day(20)]})).warnings[0]
            .contains("nothing that is still to come")
    );
}

#[test]
fn rain_says_when_it_starts_and_then_how_much_falls() {
    let payload = json!({"rain": {"values": [0, 0.05, 1.44, 0], "minutes": 10}});
    let after = |minutes: i64| texts(&laid_out_after(canvas("64x16"), &payload, minutes * 60)).remove(0);
    assert_eq!([0, 25, 35, 45].map(after), ["21:42", "1.4|mm", "0|mm", "--|mm"]);
}

#[test]
fn the_present_price_follows_the_clock() {
    let payload = json!({"prices": (0..24).map(|hour| f64::from(hour) / 100.0).collect::<Vec<_>>()});
    let after = |hours: i64| laid_out_after(canvas("64x16"), &payload, hours * 3600);
    assert_eq!([0, 1, 3].map(|hours| texts(&after(hours)).remove(0)), ["0.21", "0.22", "--"]);
    assert!(after(3).warnings[0].contains("no price for the present"));
    let tibber = json!([{"startsAt": "2026-06-22T23:00:00+02:00", "total": 0.31, "level": "NORMAL"}]);
    assert_eq!(written("64x16", json!({"prices": tibber})), ["0.31"]);
    let frame = still("64x16", json!({"prices": payload["prices"], "color": "red"}));
    assert!((0..16).any(|y| frame.get(60, y) == RED), "the 22nd of 24 bars is in the page's colour");
}

#[test]
fn the_home_takes_the_sum_of_the_flows() {
    let energy = |energy| written("64x64", json!({"energy": energy})).remove(0);
    assert_eq!(
        energy(json!({"solar": 3200.4, "grid": -850, "battery": -400, "charge": 78})),
        "3200|W|1950|W|-850|W|78|%"
    );
    assert_eq!(energy(json!({"solar": "unavailable", "grid": 90})), "--|W|--|W|90|W");
}

#[test]
fn an_agenda_is_sorted_and_drops_what_is_over() {
    let agenda = json!([
        {"start": {"date": "2026-06-23"}, "end": {"date": "2026-06-24"}, "summary": "Bins", "uid": "1"},
        {"start": "2026-06-22T21:30", "end": "2026-06-22T22:00", "summary": "Call"},
        {"start": "2026-07-04", "summary": "Trip"},
    ]);
    let after = |minutes: i64| {
        texts(&laid_out_after(canvas("64x64"), &json!({"agenda": agenda}), minutes * 60)).remove(0)
    };
    assert_eq!(after(0), "21:30|Call|Tomorrow|Bins|4 Jul|Trip");
    assert_eq!(after(10), "Now|Call|Tomorrow|Bins|4 Jul|Trip");
    assert_eq!(after(180), "Today|Bins|4 Jul|Trip");
    assert_eq!(after(60 * 24 * 30), "--");
}

#[test]
fn a_list_shows_every_entry_in_turns() {
    let list =
        json!(["Milk", {"summary": "Eggs", "status": "completed", "uid": "2"}, {"text": "Bus", "value": 4}]);
    assert_eq!(written("32x8", json!({"list": list})), ["Milk", "Eggs", "4|Bus"]);
    assert_eq!(written("64x64", json!({"list": list, "label": "To do"})), ["To do|Milk|Eggs|4|Bus"]);
}

#[test]
fn a_countdown_ticks_until_zero() {
    let after = |seconds| {
        let laid_out = laid_out_after(canvas("64x16"), &json!({"until": 7230}), seconds);
        (texts(&laid_out).remove(0), laid_out.stale_after.map(|after| after.as_secs()))
    };
    let expected = [("2:01|h", Some(30)), ("60:00", Some(1)), ("0:01", Some(1)), ("0:00", None)];
    assert_eq!([0, 3630, 7229, 9000].map(after), expected.map(|(text, tick)| (text.to_owned(), tick)));
    assert_eq!(written("64x16", json!({"until": "2026-12-24", "language": "de"})), ["185|T"]);
}

#[test]
fn the_bar_of_a_song_moves_unless_it_is_paused() {
    let song = |paused: bool| json!({"playing": {"title": "Blue", "position": 50, "duration": 200, "position_at": -50, "paused": paused}, "progress_color": "red"});
    let filled = |paused| bounds(&still("64x64", song(paused)), RED).0.len();
    assert_eq!([true, false].map(filled), [16, 31]);
    assert_eq!(
        [true, false].map(|paused| drawn("64x64", song(paused)).stale_after.map(|after| after.as_secs())),
        [None, Some(3)]
    );
    let mut broken = song(false);
    broken["image"] = json!("https://example.org/a.png");
    let rendered = drawn("64x64", broken);
    assert_eq!((rendered.picture.frame(0), rendered.warnings.len()), (still("64x64", song(false)), 1));
}

#[test]
fn clock_faces_tell_the_time_and_the_day() {
    assert_eq!(
        written("64x64", json!({"face": "digital", "clock": "%-I:%M %p", "date": "%A", "language": "fr"})),
        ["9:22|PM|lundi"]
    );
    assert_eq!(written("64x64", json!({"face": "calendar"})), ["JUN|22|21:22"]);
    assert_eq!(written("16x16", json!({"face": "digital"})), ["21|22"]);
    let today = |language| {
        bounds(&still("32x8", json!({"face": "week", "label_color": "red", "language": language})), RED)
            .0
            .start
    };
    assert!(today("de") < today("en-US"), "Monday is the first day in Germany, and the second in the US");
    // At 21:22 the hour hand points left and a little up, and the minute hand right and down.
    let dial = still("23x23", json!({"face": "analog", "color": "blue"}));
    assert_eq!((dial.get(7, 10), dial.get(17, 17)), (BLUE, Rgb([255, 70, 50])));
    assert_eq!(drawn("64x64", json!({"face": "analog"})).stale_after, Some(Duration::from_secs(9)));
}

#[test]
fn a_bad_part_or_value_is_left_out_with_a_warning() {
    let bad = json!({"text": "Hi", "progress": "unavailable", "chart": [1, "many"], "until": "soon",
        "parts": [{"value": 1}, {"value": 2, "color": "nope"}], "forecast": [{"temperature": 3}]});
    let (read, warnings) = input::warnings_in(|| input::from_value::<Page>(&bad));
    assert_eq!(read.unwrap(), page(json!({"text": "Hi", "parts": [{"value": 1}], "forecast": []})));
    let places: Vec<&str> = warnings.iter().map(|warning| warning.split(':').next().unwrap()).collect();
    assert_eq!(places, ["progress", "chart", "until", "parts.1", "forecast.0"]);
    assert!(warnings.iter().all(|warning| warning.ends_with("; it is left out")));

    let unknown = laid_out("64x64", json!({"rows": [{"value": 1, "icon": "hoem"}, {"image": "gone.png"}]}));
    assert_eq!((texts(&unknown), unknown.warnings.len()), (vec!["1".to_owned()], 2));
}

#[test]
fn the_limits_are_named_and_all_below_them_draws() {
    let nested = |depth| (0..depth).fold(json!({"value": 1}), |page, _| json!({"rows": [page]}));
    let many = |count| json!({"parts": vec![json!({"value": 1}); count]});
    for (limit, payload) in [
        (8, nested(9)),
        (8, nested(40)),
        (256, many(257)),
        (256, many(5000)),
        (512, json!({"list": vec![1; 513]})),
    ] {
        let error = attempt("64x64", payload).unwrap_err();
        assert!(
            matches!(&error, RenderError::OverLimit(text) if text.contains(&format!("limit of {limit};"))),
            "{error}"
        );
    }
    assert_eq!(written("64x64", nested(8)), ["1"]);
    assert_eq!(written("64x64", many(256)).concat().matches('1').count(), 256);
}
