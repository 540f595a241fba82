// How costs and quantities are written. Prices have no currency.

/** @param {number} amount */
export const formatAmount = (amount, places = 2) => amount.toLocaleString([], { minimumFractionDigits: places, maximumFractionDigits: places });

/**
 * Costs too small for two places, as a label's is, get four.
 * @param {number} cost
 * @param {number} greatest Of those that it stands among.
 */
export const formatCost = (cost, greatest = cost) => formatAmount(cost, greatest > 0 && greatest < 0.1 ? 4 : 2);
