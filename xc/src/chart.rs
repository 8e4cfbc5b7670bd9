//! The results of `./make.sh bench`, and their chart: a bar for each ratio, on a logarithmic scale.

/// Times in seconds.
pub struct Row {
    pub name: String,
    pub ours: f64,
    pub theirs: f64,
}

impl Row {
    pub fn ratio(&self) -> f64 {
        self.ours / self.theirs
    }
}

/// Has at least one row.
pub struct Group {
    pub title: String,
    pub rows: Vec<Row>,
}

impl Group {
    fn sorted(&self) -> Vec<&Row> {
        let mut rows = Vec::from_iter(&self.rows);
        rows.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
        rows
    }

    pub fn summary(&self) -> String {
        let ratios = Vec::from_iter(self.sorted().into_iter().map(Row::ratio));
        let count = ratios.len();
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / count as f64).exp();
        let median = (ratios[(count - 1) / 2] + ratios[count / 2]) / 2.0;
        let worst = ratios[count - 1];
        format!("geometric mean {mean:.2}, median {median:.2}, worst {worst:.2}")
    }
}

const WIDTH: usize = 800;
const LINE: usize = 15;
const PARITY: f64 = 520.0;
const PER_DOUBLING: f64 = 75.0;

fn place(ratio: f64) -> f64 {
    (PARITY + PER_DOUBLING * ratio.log2().clamp(-4.0, 3.0)).round()
}

fn text(x: f64, y: usize, style: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x}' y='{y}' {style}>{words}</text>\n")
}

/// Draws a group whose title stands on the line `top`.
fn draw_group(group: &Group, top: usize) -> String {
    let (end, middle) = ("text-anchor='end'", "text-anchor='middle'");
    let mut svg = text(10.0, top, "font-weight='bold'", &group.title);
    svg += &text(WIDTH as f64 - 10.0, top, end, &group.summary());
    let (first, length) = (top + LINE + 8, LINE * group.rows.len());
    for ratio in [0.125, 0.25, 0.5, 1.0, 2.0, 4.0] {
        let (x, shade) = (place(ratio), if ratio == 1.0 { "#444" } else { "#ddd" });
        svg += &text(x, first - 4, middle, &ratio.to_string());
        svg += &format!("<path d='M{x} {first}v{length}' stroke='{shade}'/>\n");
    }
    for (number, row) in group.sorted().into_iter().enumerate() {
        let (x, y) = (place(row.ratio()), first + LINE * number + 2);
        let (colour, label, anchor) = match x <= PARITY {
            true => ("#2b7a9b", x - 4.0, end),
            false => ("#b7410e", x + 4.0, ""),
        };
        svg += &text(170.0, y + 10, end, &row.name);
        svg += &format!("<path d='M{PARITY} {y}H{x}v11H{PARITY}z' fill='{colour}'/>\n");
        svg += &text(label, y + 10, anchor, &format!("{:.2}", row.ratio()));
    }
    svg
}

pub fn draw(groups: &[Group]) -> String {
    let caption = "Corten's time divided by the other's: left of 1 is faster.";
    let mut body = text(10.0, LINE, "", caption);
    let mut height = 3 * LINE;
    for group in groups {
        body += &draw_group(group, height);
        height += LINE * (group.rows.len() + 4);
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         font-family='sans-serif' font-size='11'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n"
    )
}

#[test]
fn a_group_is_summed_up_and_drawn() {
    let row = |ours| Row {
        name: "1<2".into(),
        ours,
        theirs: 2.0,
    };
    let group = Group {
        title: "Title".into(),
        rows: vec![row(16.0), row(1.0)],
    };
    assert_eq!(
        group.summary(),
        "geometric mean 2.00, median 4.25, worst 8.00"
    );
    let svg = draw(&[group]);
    assert!(svg.contains("1&lt;2") && svg.contains("H445v11") && svg.contains("H745v11"));
}
