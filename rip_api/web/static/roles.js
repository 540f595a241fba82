// What the user who is logged in may do. The server decides; this only leaves out the controls that it would refuse.

const ROLES = ["sender", "operator", "admin"];

/** @param {"sender" | "operator" | "admin"} role */
export const may = (role) => ROLES.indexOf(document.body.dataset.role ?? "") >= ROLES.indexOf(role);
