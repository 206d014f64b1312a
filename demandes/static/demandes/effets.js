// Choosing a file shows its preview, which records nothing.
const form = document.getElementById("depot");
form.elements.fichier.addEventListener("change", (event) => {
  if (event.target.files.length) form.requestSubmit();
});
