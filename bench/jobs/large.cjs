// About 700 MB of small objects.
module.exports = Array.from({ length: 7.8e6 }, (_, index) => ({ index, text: `x${index}`, a: 1, b: null }));
