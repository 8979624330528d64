// Example tables, as cells pasted from a spreadsheet.

const cells = (...rows) => rows.map((row) => row.join("\t")).join("\n");

export const EXAMPLES = [
  {
    name: "Turbine parts",
    source: "Cracks in 167 turbine parts, in months (W. Nelson, Applied Life Data Analysis, 1982).",
    text: cells(
      ["Start", "End", "Frequency"],
      ["*", 6.12, 5], [6.12, 19.92, 16], [19.92, 29.64, 12], [29.64, 35.4, 18], [35.4, 39.72, 18],
      [39.72, 45.24, 2], [45.24, 52.32, 6], [52.32, 63.48, 17], [63.48, "*", 73],
    ),
  },
  {
    name: "Bearing test",
    source: "Made-up hours to failure of 30 bearings, in a test stopped at 1,000 hours.",
    text: cells(
      ["Hours", "State", "Count"],
      ...[212, 305, 388, 441, 497, 560, 602, 655, 711, 748, 803, 861, 902, 968].map((hours) => [hours, "Failed", 1]),
      [1000, "Suspended", 16],
    ),
  },
  {
    name: "No failures",
    source: "A made-up test in which all 20 units outlived 500 hours.",
    text: cells(["Hours", "State", "Count"], [500, "Suspended", 20]),
  },
  {
    name: "Pump returns",
    source: "Made-up monthly returns of six shipments of pumps.",
    population: "limited",
    text: cells(
      ["Lot", "Shipped", 1, 2, 3, 4, 5, 6],
      ["Jan", 4000, 19, 13, 11, 7, 6, 3], ["Feb", 4200, 17, 16, 9, 8, 4], ["Mar", 3800, 20, 11, 10, 6],
      ["Apr", 4500, 22, 14, 12], ["May", 4100, 16, 15], ["Jun", 3900, 18],
    ),
  },
];
