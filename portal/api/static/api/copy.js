const button = document.getElementById("copy");
button.addEventListener("click", async () => {
  await navigator.clipboard.writeText(document.getElementById("secret").value);
  button.textContent = "Copié";
});
