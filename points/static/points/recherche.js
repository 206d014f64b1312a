// The address is a textarea so that pasted lines survive, but Enter still searches.
document.getElementById("id_adresse")?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
    event.preventDefault();
    event.target.form.requestSubmit();
  }
});
